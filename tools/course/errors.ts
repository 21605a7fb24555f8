/** The command cannot go on, for a reason that the message explains. Exits 1, with no stack. */
export class Refusal extends Error {}

/** The command was called wrongly. Exits 2, with no stack. */
export class WrongCall extends Refusal {}
