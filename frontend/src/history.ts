// The readings over time, on the colour bands.
import { html, nothing, svg } from "lit";
import { band, choices, joined } from "./parts";
import { BANDS, type Battery, type Point } from "./types";
import type { Words } from "./words";

const TWO_DAYS_MS = 2 * 86_400_000;
const LISTED = 12;
// The share of the height that a line of small text takes.
const LABEL_PERCENT = 8;

export function history(
  battery: Battery,
  points: Point[],
  wanted: number | undefined,
  choose: (pack: number) => void,
  words: Words,
) {
  const has = (pack?: number) => points.some((point) => point.pack === pack);
  const pack = [wanted, battery.reading?.pack, points[0]?.pack].find(has);
  const own = points.filter((point) => point.pack === pack);
  const [first, last] = [own[0], own.at(-1)];
  if (!first || !last) return nothing;
  const options = battery.packs.map(({ number }) => ({
    value: number,
    label: battery.packs.length > 3 ? `${number}` : words.say("pack", { pack: number }),
    disabled: !has(number),
  }));
  const span = Date.parse(last.time) - Date.parse(first.time);
  const date = (point: Point) => words.date(point.time, span < TWO_DAYS_MS);
  const kinds = new Set(own.map((point) => point.kind));
  return html`<section class="history">
    <div class="ends">
      <h3>${words.say("history")}</h3>
      ${options.length > 1 ? choices(words.say("packs"), options, first.pack, choose) : nothing}
    </div>
    ${chart(own, Date.parse(first.time), span, battery.bands_mv, words)}
    <p class="note dates">${span ? html`<span>${date(first)}</span>` : nothing}<span>${date(last)}</span></p>
    ${
      kinds.size > 1
        ? html`<p class="keys note">${[...kinds].map((kind) => html`<span class="key ${kind}">${words.say(kind)}</span>`)}</p>`
        : nothing
    }
    ${table(own, words)}
  </section>`;
}

function chart(
  points: Point[],
  from: number,
  span: number,
  starts: Battery["bands_mv"],
  words: Words,
) {
  const top = Math.max(starts[2] * 1.25, ...points.map((point) => point.delta_mv * 1.1));
  const y = (mv: number) => 100 - (100 * mv) / top;
  const x = (point: Point) => (span ? 4 + (92 * (Date.parse(point.time) - from)) / span : 50);
  const edges = [0, ...starts, top];
  const bands = BANDS.map((name, at) => {
    const [bottom, upper] = [y(edges[at] ?? 0), y(edges[at + 1] ?? 0)];
    const roomy = bottom - upper >= LABEL_PERCENT - 2;
    return svg`<rect class=${name} y="${upper}%" width="100%" height="${bottom - upper}%"></rect>
      <line class="edge" x2="100%" y1="${bottom}%" y2="${bottom}%"></line>
      ${roomy || at === 1 ? svg`<text x="-6" y="${bottom}%" text-anchor="end">${edges[at]}</text>` : nothing}
      ${roomy ? svg`<text x="100%" dx="6" y="${(upper + bottom) / 2}%">${words.state("balance_status", name)}</text>` : nothing}`;
  });
  // Only readings of one kind compare, so only those are joined.
  const lines = points.map((point, at) => {
    const before = points.slice(0, at).findLast((each) => each.kind === point.kind);
    return (
      before &&
      svg`<line class=${point.kind} x1="${x(before)}%" y1="${y(before.delta_mv)}%" x2="${x(point)}%" y2="${y(point.delta_mv)}%"></line>`
    );
  });
  const dots = points.map((point, at) => {
    const radius = at === points.length - 1 ? 4.5 : points.length > 30 ? 2 : 3;
    return svg`<circle class=${point.kind} cx="${x(point)}%" cy="${y(point.delta_mv)}%" r=${radius}>
      <title>${joined(words.date(point.time, true), words.amount(point.delta_mv, "mV"))}</title>
    </circle>`;
  });
  const latest = points.slice(-4).map((point) => words.amount(point.delta_mv, "mV"));
  return html`<div class="graph">
    <svg role="img" aria-label="${words.say("history")}: ${latest.join(", ")}">
      <text x="-6" y="4" text-anchor="end">mV</text>${bands}${lines}${dots}
    </svg>
  </div>`;
}

function table(points: Point[], words: Words) {
  const rows = points
    .slice(-LISTED)
    .reverse()
    .map(
      (point) => html`<tr><th scope="row">${words.date(point.time, true)}</th>
        <td>${words.amount(point.delta_mv, "mV")}</td><td>${band(point.status, words)}</td></tr>`,
    );
  return html`<details><summary>${words.say("latest_readings")}</summary><table>${rows}</table></details>`;
}
