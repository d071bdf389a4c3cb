/** Timing and tables that all benchmarks share. */

export const runtime = "Deno" in globalThis ? "Deno" : "Bun" in globalThis ? "Bun" : "Node";

function median(values: readonly number[]): number {
  const sorted = [...values].sort((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/**
 * Takes one sample from each contestant in turn, starting with a different one each round so that drift and garbage
 * fall on all alike, and gives each one's median. A shared machine's speed can jump between rounds, so each round is
 * first scaled to the median round. The warm-up rounds do not count.
 */
export async function interleave(
  contestants: Record<string, () => number | Promise<number>>,
  { rounds = 15, warmUp = 3 } = {},
): Promise<Record<string, number>> {
  const names = Object.keys(contestants);
  const samples = names.map((): number[] => []);
  for (let round = 0; round < warmUp + rounds; round++) {
    for (let turn = 0; turn < names.length; turn++) {
      const index = (round + turn) % names.length;
      const sample = await contestants[names[index]]();
      if (round >= warmUp) samples[index].push(sample);
    }
  }
  const paces = samples[0].map((_, round) => samples.reduce((pace, own) => pace * own[round] ** (1 / names.length), 1));
  const scaled = samples.map((own) => own.map((sample, round) => sample * median(paces) / paces[round]));
  return Object.fromEntries(names.map((name, index) => [name, median(scaled[index])]));
}

/** One row of results. `Psi` is compared with the best of the other figures. */
export interface Result {
  readonly work: string;
  readonly unit: string;
  readonly better: "lower" | "higher";
  readonly figures: Record<string, number>;
}

/** How many times better Psi did than the best of the others. */
export function lead({ figures: { Psi, ...peers }, better }: Result): number {
  return better === "lower" ? Math.min(...Object.values(peers)) / Psi : Psi / Math.max(...Object.values(peers));
}

export function printResult(result: Result, on = runtime): void {
  const figures = Object.entries(result.figures).map(([name, value]) => `${name} ${formatFigure(value)}`);
  console.log(`${on} | ${result.work} | ${result.unit} | ${figures.join(", ")} | ${lead(result).toFixed(2)}x`);
}

export function formatFigure(value: number): string {
  return value.toLocaleString("en-US", { maximumFractionDigits: value < 100 ? 1 : 0 });
}
