import { Violation } from './violation.ts';

/** One row of a member's table. */
export interface ObservedRow {
  readonly name: string;
  readonly address: string;
  readonly state: 'alive' | 'suspect' | 'dead' | 'left';
  readonly incarnation: number;
}

const GOSSIP = '03-gossip';
const GRAVITY = { alive: 0, suspect: 1, dead: 2, left: 2 } as const;

/** Checks SWIM's invariants. Call `observe` with a member's whole table after every event on it. */
export class MembershipSafety {
  private readonly tables = new Map<string, Map<string, ObservedRow>>();
  /** What each watched member has said of itself, in any of its lives. */
  private readonly claims = new Map<string, { incarnation: number; hasLeft: boolean }>();

  /** @param isClosed Whether all news comes from watched members, and none from the test. */
  constructor(private readonly isClosed: () => boolean) {}

  /** Forgets the table of a member that is starting afresh. */
  restart(observer: string): void {
    this.tables.delete(observer);
  }

  observe(observer: string, rows: readonly ObservedRow[]): void {
    const before = this.tables.get(observer);
    this.tables.set(observer, new Map(rows.map((row) => [row.name, row])));
    for (const row of rows) {
      const old = before?.get(row.name);
      if (old === row) continue;
      if (old?.address === row.address) checkProgress(observer, old, row);
      if (row.name === observer) this.noteClaim(row);
      else if (this.isClosed()) this.checkSource(observer, row);
    }
  }

  private noteClaim({ name, state, incarnation }: ObservedRow): void {
    if (state === 'suspect' || state === 'dead') {
      fail('A member believed an accusation against itself.', `${name} lists itself as ${state}.`);
    }
    const old = this.claims.get(name);
    this.claims.set(name, {
      incarnation: Math.max(incarnation, old?.incarnation ?? 0),
      hasLeft: state === 'left' || (old?.hasLeft ?? false),
    });
  }

  private checkSource(observer: string, row: ObservedRow): void {
    const claim = this.claims.get(row.name);
    if (!claim) return;
    if (row.incarnation > claim.incarnation) {
      fail(
        "Somebody else raised a member's incarnation.",
        `${observer} lists ${row.name} as ${describe(row)}, and ${row.name} has never gone past ${claim.incarnation}.`,
      );
    }
    if (row.state === 'left' && !claim.hasLeft) {
      fail(
        'A failure was taken for a departure.',
        `${observer} lists ${row.name} as left, which it never did.`,
      );
    }
  }
}

function checkProgress(observer: string, old: ObservedRow, row: ObservedRow): void {
  const order = row.incarnation - old.incarnation || GRAVITY[row.state] - GRAVITY[old.state];
  if (order >= 0) return;
  fail(
    'Old news replaced newer news.',
    `${observer} listed ${row.name} as ${describe(old)}, and now as ${describe(row)}.`,
  );
}

function describe({ state, incarnation }: ObservedRow): string {
  return `${state} in incarnation ${incarnation}`;
}

function fail(rule: string, evidence: string): never {
  throw new Violation(GOSSIP, rule, evidence);
}
