import { lead, type Result } from "./measure.ts";
import type { Curves } from "./overload/run.ts";

const COLORS: Record<string, string> = { Deno: "#0f766e", Bun: "#b45309" };
const [WIDTH, LABELS, TOP, ROW, BAR] = [860, 330, 64, 34, 12];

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
    `<text x="16" y="28" font-size="15" font-weight="bold">Psi against the best peer (longer is better)</text>`,
    ...legend,
    ...labels,
    ...bars,
    `<path d="M${x(1)} ${TOP - 8}V${height - 14}" stroke="#1f2937" stroke-dasharray="3 3"/>`,
    `<text x="${x(1)}" y="${TOP - 12}" text-anchor="middle" font-size="11">best peer</text>`,
    "</svg>\n",
  ].join("\n");
}

const LINE_COLORS = ["#0f766e", "#64748b", "#b45309", "#7c3aed"];
const [PANEL, PLOT_WIDTH, PLOT_TOP, PLOT_HEIGHT] = [370, 300, 84, 200];

/** An SVG line chart of timely answers against offered load, with a panel for each runtime. */
export function drawCurves(curves: Record<string, Curves>): string {
  const y = (share: number) => (PLOT_TOP + (1 - share) * PLOT_HEIGHT).toFixed(1);
  const panels = Object.entries(curves).flatMap(([runtime, { loads, shares }], panel) => {
    const x = (load: number) => (60 + panel * PANEL + load * PLOT_WIDTH / loads.at(-1)!).toFixed(1);
    return [
      `<text x="${x(0)}" y="${PLOT_TOP - 12}" font-weight="bold">${runtime}</text>`,
      ...[0, 0.25, 0.5, 0.75, 1].map((share) =>
        `<path d="M${x(0)} ${y(share)}h${PLOT_WIDTH}" stroke="#e5e7eb"/>` +
        `<text x="${x(0)}" y="${y(share)}" dx="-6" dy="4" text-anchor="end" font-size="11">${share * 100}%</text>`
      ),
      ...loads.map((load) =>
        `<text x="${x(load)}" y="${y(0)}" dy="18" text-anchor="middle" font-size="11">${load}x</text>`
      ),
      ...Object.values(shares).map((line, index) =>
        `<polyline points="${line.map((share, at) => `${x(loads[at])},${y(share)}`).join(" ")}" fill="none" ` +
        `stroke="${LINE_COLORS[index]}" stroke-width="${index === 0 ? 3 : 1.5}"/>`
      ),
    ];
  });
  const legend = Object.keys(Object.values(curves)[0].shares).map((name, index) =>
    `<tspan fill="${LINE_COLORS[index]}" dx="${index && 16}">■ ${name}</tspan>`
  );
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} 320" font-family="sans-serif" font-size="13" fill="#1f2937">`,
    `<rect width="${WIDTH}" height="320" fill="#fff"/>`,
    `<text x="16" y="26" font-size="15" font-weight="bold">Answers within 250 ms, against offered load (both as shares of capacity)</text>`,
    `<text x="16" y="48">${legend.join("")}</text>`,
    ...panels,
    "</svg>\n",
  ].join("\n");
}
