/**
 * Tells how much room the event loop has, by how late it comes back. The runtimes' own gauges do not work on all three.
 * While the loop is calm, a timer looks in now and then. While requests wait, it looks in on every turn.
 */
import { runtime } from "../../router/runtime/mod.ts";
import { nextTurn } from "./next_turn.ts";

/** Times are milliseconds. */
const BEAT = 5;
/** A loop that is this late has a queue in front of it. */
const LATE = 15;
/** How long that is remembered, since work that comes after an `await` is late in bursts. */
const STRAIN = 100;
/** The timer stops when no request has come or ended for this long. */
const QUIET = 500;

/** How long one turn should take. */
const TURN = 4;
/** A turn shorter than this did no work. */
const EMPTY_TURN = 0.15;
const MAX_BATCH = 256;

/** The cost of a request is worked out over periods of this length. */
const PERIOD = 50;
/** One pause must not pass for a high cost. Dearer requests make long turns, which hold the others back anyway. */
const MAX_COST = 20;
/** While more start than end, the cost falls slowly, since their work may be yet to come. */
const DECAY = 0.85;

/** A clock that has not moved in this many turns is a test's, and would keep the queue waiting for good. */
const MAX_STILL_TURNS = 10;

export class Pacer {
  /** The time from one start to the next, of late. */
  interval = 0;

  readonly #now: () => number;
  readonly #drain: (time: number, room: number) => boolean;
  #beating = false;
  #engaged = false;
  /** When it last looked in, and when it last saw a request come or end. */
  #seen = 0;
  #active = 0;
  #strainedUntil = 0;
  /** How many requests one turn may start, and how many have started since the last. */
  #batch = 1;
  #inTurn = 0;
  /** How many have ended, after an `await`, since the last turn. */
  #ended = 0;
  #stillTurns = 0;

  /** The processor time that a request takes, and how much of it the started ones have still to do after an `await`. */
  #cost = 0;
  #debt = 0;
  #period = { start: 0, busy: 0, started: 0, finished: 0 };

  /** `drain` starts up to `room` requests, and tells whether any still wait. */
  constructor(now: () => number, drain: (time: number, room: number) => boolean) {
    this.#now = now;
    this.#drain = drain;
  }

  /** Whether a request that comes now may start at once. */
  isCalm(time: number): boolean {
    this.#active = time;
    if (!this.#beating) {
      this.#beating = true;
      if (!this.#engaged) this.#reset(time);
      runtime.afterDelay(BEAT, this.#beat);
    }
    return time - this.#seen < LATE && time >= this.#strainedUntil;
  }

  started(isPending: boolean): void {
    this.#period.started++;
    this.#inTurn++;
    if (!isPending) this.#period.finished++;
    else this.#debt = Math.min(this.#debt + this.#cost, MAX_COST + TURN);
  }

  finished(): void {
    this.#period.finished++;
    this.#ended++;
    this.#active = this.#seen;
  }

  /** Has `drain` called on every turn, until nobody waits. */
  engage(): void {
    if (this.#engaged) return;
    this.#engaged = true;
    this.#ended = 0;
    nextTurn(this.#turn);
  }

  readonly #turn = (): void => {
    const time = this.#now();
    const took = this.#lookIn(time, EMPTY_TURN);
    if (took > TURN) this.#batch = Math.max(1, Math.floor(Math.min(this.#batch, this.#inTurn) * TURN / took));
    else if (this.#inTurn >= this.#batch && took < TURN / 2) this.#batch = Math.min(MAX_BATCH, this.#batch * 2);
    this.#inTurn = 0;

    const affordable = this.#debt === 0 ? Math.max(1, TURN / this.#cost) : (TURN - this.#debt) / this.#cost;
    const replaced = this.#replacements(took);
    this.#stillTurns = took === 0 ? this.#stillTurns + 1 : 0;
    const least = Math.max(replaced, this.#stillTurns > MAX_STILL_TURNS ? 1 : 0);
    this.#engaged = this.#drain(time, Math.max(least, Math.min(this.#batch, Math.ceil(affordable))));
    if (this.#engaged) nextTurn(this.#turn);
  };

  readonly #beat = (): void => {
    const time = this.#now();
    if (!this.#engaged) this.#lookIn(time, 2 * BEAT);
    this.#beating = time - this.#active < QUIET;
    if (this.#beating) runtime.afterDelay(BEAT, this.#beat);
  };

  /**
   * Work after an `await` comes in convoys, and an idle gap would follow each. So those who have ended are replaced at
   * once, with one more while turns are short, as far as the turn's length vouches for their cost.
   */
  #replacements(took: number): number {
    const ended = this.#ended;
    this.#ended = 0;
    const wanted = ended > 0 && took < LATE / 2 ? ended + 1 : ended;
    return Math.min(wanted, Math.ceil(Math.min(took, 2 * LATE) / Math.max(this.#cost, EMPTY_TURN)));
  }

  /** Accounts for the time since the last look, which was work if it is more than `idle`. */
  #lookIn(time: number, idle: number): number {
    // A test has put another clock in place.
    if (time < this.#seen) this.#reset(time);
    const took = time - this.#seen;
    this.#seen = time;
    this.#debt = Math.max(0, this.#debt - took);
    if (took >= LATE) this.#strainedUntil = time + STRAIN;
    const period = this.#period;
    if (took > idle) period.busy += took;
    if (time - period.start < PERIOD) return took;

    this.interval = (time - period.start) / Math.max(period.started, 1);
    // In a saturated loop more may start than it gets to. In any other, those that never end cost nothing.
    const isSaturated = period.busy > 0.8 * (time - period.start);
    const count = (isSaturated && period.finished) || Math.max(period.started, period.finished, 1);
    const least = this.#cost * (period.finished >= period.started ? DECAY / 2 : DECAY);
    this.#cost = Math.max(Math.min(period.busy / count, MAX_COST), least);
    this.#period = { start: time, busy: 0, started: 0, finished: 0 };
    return took;
  }

  #reset(time: number): void {
    this.#seen = time;
    this.#cost = this.#debt = this.#strainedUntil = 0;
    this.#period = { start: time, busy: 0, started: 0, finished: 0 };
  }
}
