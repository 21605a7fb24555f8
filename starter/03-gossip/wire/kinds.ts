/** The first byte of each message and of each wrapper, as memberlist numbers them. */
export const KIND = {
  ping: 0,
  pingRequest: 1,
  ack: 2,
  suspect: 3,
  alive: 4,
  dead: 5,
  pushPull: 6,
  compound: 7,
  user: 8,
  compressed: 9,
  encrypted: 10,
  nack: 11,
  checksum: 12,
  error: 13,
  label: 244,
} as const;

export function isWrapper(kind: number): boolean {
  return (
    kind === KIND.compound ||
    kind === KIND.compressed ||
    kind === KIND.encrypted ||
    kind === KIND.checksum ||
    kind === KIND.label
  );
}
