/**
 * Finds the concurrency at which latency stays near its floor, the latency without queueing. Each step follows
 * Netflix's gradient limiters: scale the limit by floor over latency, and add headroom that grows as a square root.
 * Netflix's floor is a long average, and so creeps up under lasting load. Here a probe measures the floor instead, as
 * in BBR, by briefly admitting less than the dependency can take.
 */

/** The limit starts low, so that the first answers show the floor. It doubles each round until latency rises. */
const FIRST_LIMIT = 6;
/** Latency may be this many times its floor before the limit falls. */
const TOLERANCE = 1.25;
const SMOOTHING = 0.7;
/** A round has at least as many answers as the limit. It ends once their mean's relative error is this small. */
const PRECISION = 0.09;
const MIN_SAMPLES = 10;
const MAX_SAMPLES = 200;
const ROUNDS_PER_PROBE = 30;
/** A probe lets in this share of what the dependency seems to take without queueing. */
const PROBE_SHARE = 0.7;
/** The limit falls by this factor after a round in which more than a tenth failed from overload. */
const BACK_OFF = 0.8;

export class AutoLimit {
  /** How many requests may be in flight now. */
  value: number;
  readonly #min: number;
  readonly #max: number;
  #estimate: number;
  #floor: number | undefined;
  #roundsToProbe = 1;
  #starting = true;
  #probing = false;
  /** `skip` counts answers that began under another limit. */
  #round = { skip: 0, count: 0, failed: 0, total: 0, squares: 0, peak: 0 };

  constructor(min: number, max: number) {
    this.#min = min;
    this.#max = max;
    this.value = this.#estimate = this.#bounded(FIRST_LIMIT);
  }

  /** Records one answer: its latency, how many requests were in flight, and whether it failed from overload. */
  sample(latency: number, inFlight: number, failed: boolean): void {
    const round = this.#round;
    if (round.skip-- > 0) return;
    round.peak = Math.max(round.peak, inFlight);
    if (failed) round.failed++;
    round.total += failed ? 0 : latency;
    round.squares += failed ? 0 : latency ** 2;
    if (++round.count < Math.max(MIN_SAMPLES, this.value)) return;
    const answers = round.count - round.failed;
    const mean = round.total / answers;
    const error = Math.sqrt((round.squares / answers - mean ** 2) / answers);
    if (error > PRECISION * mean && round.count < MAX_SAMPLES && round.failed === 0) return;

    const before = this.value;
    const wasProbing = this.#probing;
    if (round.failed > round.count / 10) this.#backOff(round.peak);
    else if (wasProbing) this.#endProbe(mean, round.peak);
    else this.#step(mean, round.peak);
    this.#round = {
      skip: this.#probing || wasProbing || this.#starting ? before : 0,
      count: 0,
      failed: 0,
      total: 0,
      squares: 0,
      peak: 0,
    };
  }

  #step(latency: number, peak: number): void {
    const floor = this.#floor ??= latency;
    const gradient = latency > 0 ? Math.max(0.5, Math.min(1, TOLERANCE * floor / latency)) : 1;
    const estimate = this.#estimate;
    // If under half of the limit is used, the round is no reason to raise it, but its latency shows the floor.
    const isUsed = peak >= estimate / 2;
    if (!isUsed || latency < floor) this.#floor = floor + (latency - floor) * (isUsed ? 0.2 : 0.05);
    if (latency > floor * 1.4) this.#starting = false;
    if (this.#starting) {
      this.#floor = Math.min(floor, (floor + latency) / 2);
      return this.#setEstimate(isUsed ? estimate * 2 : estimate);
    }
    const wanted = estimate * gradient + Math.sqrt(estimate) / 2;
    this.#setEstimate(estimate + ((isUsed ? wanted : Math.min(wanted, estimate)) - estimate) * SMOOTHING);
    if (isUsed && --this.#roundsToProbe <= 0) this.#probe(peak * Math.min(1, floor / latency || 1));
  }

  #backOff(peak: number): void {
    this.#starting = false;
    this.#setEstimate(Math.min(this.#estimate, peak) * BACK_OFF);
  }

  #probe(unqueued: number): void {
    this.#probing = true;
    this.value = Math.floor(this.#bounded(unqueued * PROBE_SHARE));
  }

  #endProbe(latency: number, peak: number): void {
    const floor = this.#floor!;
    this.#roundsToProbe = ROUNDS_PER_PROBE;
    // If latency is far below the old floor, even this probe may have queued, so probe again with less.
    if (latency < floor * 0.85 && this.value > this.#min) {
      this.#floor = latency;
      return this.#probe(peak);
    }
    this.#floor = (floor + latency) / 2;
    this.#setEstimate(this.#estimate);
  }

  #setEstimate(estimate: number): void {
    this.#probing = false;
    this.value = Math.floor(this.#estimate = this.#bounded(estimate));
  }

  #bounded(limit: number): number {
    return Math.max(this.#min, Math.min(this.#max, limit));
  }
}
