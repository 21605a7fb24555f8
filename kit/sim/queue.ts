import type { Milliseconds, Timer } from '../env.ts';
import type { Process } from './process.ts';

/** Something that will happen, in a process or (without one) in the world around it. */
export class Event implements Timer {
  constructor(
    readonly time: Milliseconds,
    /** Breaks ties, so that events due at one time run in the order they were scheduled. */
    readonly order: number,
    readonly process: Process | undefined,
    public action: (() => void) | undefined,
  ) {}

  cancel(): void {
    this.action = undefined;
  }
}

function precedes(a: Event, b: Event): boolean {
  return a.time < b.time || (a.time === b.time && a.order < b.order);
}

/** A binary heap of events, earliest first. */
export class EventQueue {
  private readonly heap: Event[] = [];

  push(event: Event): void {
    const { heap } = this;
    let hole = heap.length;
    while (hole > 0) {
      const above = (hole - 1) >> 1;
      const parent = heap[above] as Event;
      if (precedes(parent, event)) break;
      heap[hole] = parent;
      hole = above;
    }
    heap[hole] = event;
  }

  pop(): Event | undefined {
    const { heap } = this;
    const first = heap[0];
    const last = heap.pop();
    if (!last || last === first) return first;

    let hole = 0;
    for (let below = 1; below < heap.length; below = 2 * hole + 1) {
      const right = heap[below + 1];
      if (right && precedes(right, heap[below] as Event)) below++;
      const child = heap[below] as Event;
      if (precedes(last, child)) break;
      heap[hole] = child;
      hole = below;
    }
    heap[hole] = last;
    return first;
  }
}
