import { lead, type Result } from "./measure.ts";

const COLORS: Record<string, string> = { Deno: "#0f766e", Bun: "#b45309" };
const [WIDTH, LABELS, TOP, ROW, BAR] = [760, 230, 64, 34, 12];

/** An SVG bar chart of Psi's lead over the best peer, for each piece of work and each runtime. */
export function drawChart(results: readonly (Result & { runtime: string })[]): string {
  const works = [...new Set(results.map(({ work }) => work))];
  const height = TOP + works.length * ROW + 16;
  const x = (ratio: number) =>
    (LABELS + ratio * (WIDTH - LABELS - 60) / Math.max(2, ...results.map(lead)))
      .toFixed(1);
  const runtimes = Object.keys(COLORS);

  const bars = results.map((result) => {
    const y = TOP + works.indexOf(result.work) * ROW +
      runtimes.indexOf(result.runtime) * (BAR + 1);
    const end = x(lead(result));
    return `<path d="M${LABELS} ${y}H${end}v${BAR}H${LABELS}z" fill="${COLORS[result.runtime]}"/>` +
      `<text x="${LABELS + 5}" y="${y + 10}" font-size="11" fill="#fff">${lead(result).toFixed(2)}x</text>`;
  });
  const labels = works.map((work, row) =>
    `<text x="${LABELS - 10}" y="${TOP + row * ROW + 17}" text-anchor="end">${work.replace(/[<&]/g, " ")}</text>`
  );
  const legend = runtimes.map((name, index) =>
    `<text x="${WIDTH - 130 + index * 60}" y="28" fill="${COLORS[name]}" font-weight="bold">■ ${name}</text>`
  );
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" font-family="sans-serif" font-size="13" fill="#1f2937">`,
    `<rect width="${WIDTH}" height="${height}" fill="#fff"/>`,
    `<text x="16" y="28" font-size="15" font-weight="bold">Psi against the best of Hono, Elysia and h3 (longer is better)</text>`,
    ...legend,
    ...labels,
    ...bars,
    `<path d="M${x(1)} ${TOP - 8}V${height - 14}" stroke="#1f2937" stroke-dasharray="3 3"/>`,
    `<text x="${x(1)}" y="${TOP - 12}" text-anchor="middle" font-size="11">best peer</text>`,
    "</svg>\n",
  ].join("\n");
}
