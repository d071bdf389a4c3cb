/**
 * Measures the event loop's spare capacity by its lag. The runtimes' own gauges do not work on all three. While the
 * loop is not overloaded, a timer samples it now and then. While requests wait, it is sampled on every turn.
 */
import { afterDelay, nextTurn } from "../../router/internal/mod.ts";

/** Times are milliseconds. */
const SAMPLE_INTERVAL = 5;
/** An event loop that lags by this much is overloaded. */
const MAX_LAG = 15;
/** How long an overload is remembered, since work that follows an `await` causes lag in bursts. */
const OVERLOAD_MEMORY = 100;
/** The timer stops when no request has come or ended for this long. */
const QUIET = 500;

/** How long one turn should take. */
const TURN = 4;
/** A turn shorter than this did no work. */
const EMPTY_TURN = 0.15;
const MAX_BATCH = 256;

/** The cost of a request is worked out over periods of this length. */
const PERIOD = 50;
/**
 * Caps the estimated cost, so that one pause is not taken for a slow handler. Slower requests make long turns, which
 * hold the others back anyway.
 */
const MAX_COST = 20;
/** While more requests start than end, the cost estimate falls slowly, since their work may be yet to come. */
const DECAY = 0.85;

/** A clock that has not moved in this many turns is a test's fake, and would keep the queue waiting for good. */
const MAX_STILL_TURNS = 10;

export class Pacer {
  /** The recent time between the starts of two requests. */
  interval = 0;

  readonly #now: () => number;
  readonly #drain: (time: number, room: number) => boolean;
  #isTimerRunning = false;
  #isDraining = false;
  /** When the loop was last sampled, and when it last saw a request come or end. */
  #sampledAt = 0;
  #activeAt = 0;
  #overloadedUntil = 0;
  /** How many requests one turn may start, and how many have started since the last. */
  #batch = 1;
  #inTurn = 0;
  /** How many requests have ended, after an `await`, since the last turn. */
  #ended = 0;
  #stillTurns = 0;

  /** The estimated CPU time of one request, and the CPU time that started requests still need after an `await`. */
  #cost = 0;
  #pendingWork = 0;
  #period = { start: 0, busy: 0, started: 0, finished: 0 };

  /** `drain` starts up to `room` requests, and tells whether any still wait. */
  constructor(now: () => number, drain: (time: number, room: number) => boolean) {
    this.#now = now;
    this.#drain = drain;
  }

  /** Whether a request that comes now may start at once. */
  hasRoom(time: number): boolean {
    this.#activeAt = time;
    if (!this.#isTimerRunning) {
      this.#isTimerRunning = true;
      if (!this.#isDraining) this.#reset(time);
      afterDelay(SAMPLE_INTERVAL, this.#onTimer);
    }
    return time - this.#sampledAt < MAX_LAG && time >= this.#overloadedUntil;
  }

  started(isPending: boolean): void {
    this.#period.started++;
    this.#inTurn++;
    if (!isPending) this.#period.finished++;
    else this.#pendingWork = Math.min(this.#pendingWork + this.#cost, MAX_COST + TURN);
  }

  finished(): void {
    this.#period.finished++;
    this.#ended++;
    this.#activeAt = this.#sampledAt;
  }

  /** Has `drain` called on every turn, until nobody waits. */
  startDraining(): void {
    if (this.#isDraining) return;
    this.#isDraining = true;
    this.#ended = 0;
    nextTurn(this.#onTurn);
  }

  readonly #onTurn = (): void => {
    const time = this.#now();
    const took = this.#sample(time, EMPTY_TURN);
    if (took > TURN) this.#batch = Math.max(1, Math.floor(Math.min(this.#batch, this.#inTurn) * TURN / took));
    else if (this.#inTurn >= this.#batch && took < TURN / 2) this.#batch = Math.min(MAX_BATCH, this.#batch * 2);
    this.#inTurn = 0;

    const affordable = this.#pendingWork === 0
      ? Math.max(1, TURN / this.#cost)
      : (TURN - this.#pendingWork) / this.#cost;
    const replaced = this.#replacements(took);
    this.#stillTurns = took === 0 ? this.#stillTurns + 1 : 0;
    const least = Math.max(replaced, this.#stillTurns > MAX_STILL_TURNS ? 1 : 0);
    this.#isDraining = this.#drain(time, Math.max(least, Math.min(this.#batch, Math.ceil(affordable))));
    if (this.#isDraining) nextTurn(this.#onTurn);
  };

  readonly #onTimer = (): void => {
    const time = this.#now();
    if (!this.#isDraining) this.#sample(time, 2 * SAMPLE_INTERVAL);
    this.#isTimerRunning = time - this.#activeAt < QUIET;
    if (this.#isTimerRunning) afterDelay(SAMPLE_INTERVAL, this.#onTimer);
  };

  /**
   * How many requests may start in place of those that have ended. Requests that wait for I/O resume in bursts, and the
   * loop would be idle after each burst. So every one that ends is replaced at once, plus one more while turns are
   * short. The length of the last turn caps that number.
   */
  #replacements(took: number): number {
    const ended = this.#ended;
    this.#ended = 0;
    const wanted = ended > 0 && took < MAX_LAG / 2 ? ended + 1 : ended;
    return Math.min(wanted, Math.ceil(Math.min(took, 2 * MAX_LAG) / Math.max(this.#cost, EMPTY_TURN)));
  }

  /** Accounts for the time since the last sample. That time was spent working if it is more than `idle`. */
  #sample(time: number, idle: number): number {
    // A test has put another clock in place.
    if (time < this.#sampledAt) this.#reset(time);
    const took = time - this.#sampledAt;
    this.#sampledAt = time;
    this.#pendingWork = Math.max(0, this.#pendingWork - took);
    if (took >= MAX_LAG) this.#overloadedUntil = time + OVERLOAD_MEMORY;
    const period = this.#period;
    if (took > idle) period.busy += took;
    if (time - period.start < PERIOD) return took;

    this.interval = (time - period.start) / Math.max(period.started, 1);
    // When saturated, divide busy time by finished requests. Otherwise use the larger of started and finished.
    const isSaturated = period.busy > 0.8 * (time - period.start);
    const count = (isSaturated && period.finished) || Math.max(period.started, period.finished, 1);
    const least = this.#cost * (period.finished >= period.started ? DECAY / 2 : DECAY);
    this.#cost = Math.max(Math.min(period.busy / count, MAX_COST), least);
    this.#period = { start: time, busy: 0, started: 0, finished: 0 };
    return took;
  }

  #reset(time: number): void {
    this.#sampledAt = time;
    this.#cost = this.#pendingWork = this.#overloadedUntil = 0;
    this.#period = { start: time, busy: 0, started: 0, finished: 0 };
  }
}
