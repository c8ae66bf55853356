// Which cells were high and low: a row for each reading, a column for each cell.
import { html, nothing } from "lit";
import { joined } from "./parts";
import type { Point } from "./types";
import type { Words } from "./words";

// Cells that are closer than this must not look far apart.
const LEAST_SPAN_MV = 50;

export function heat(points: Point[], words: Words) {
  const count = points.at(-1)?.cells_mv.length;
  const rows = points.filter((point) => count && point.cells_mv.length === count).reverse();
  if (rows.length < 2) return nothing;
  const numbers = rows[0]?.cells_mv.map(
    (_, at) => html`<th scope="col">${(count ?? 0) > 16 && at % 2 ? nothing : at + 1}</th>`,
  );
  return html`<table class="heat">
    <caption>${words.say("heat")}</caption>
    <tr><td></td>${numbers}</tr>
    ${rows.map((point) => row(point, words))}
  </table>
  <p class="keys note">
    <span class="key highest">${words.say("highest")}</span><span class="key lowest">${words.say("lowest")}</span>
  </p>`;
}

function row({ time, cells_mv: cells }: Point, words: Words) {
  const [most, least] = [Math.max(...cells), Math.min(...cells)];
  const span = Math.max(most - least, LEAST_SPAN_MV);
  const tiles = cells.map((mv, at) => {
    const mark =
      at === cells.indexOf(most) ? "highest" : at === cells.indexOf(least) ? "lowest" : "";
    const text = joined(
      words.say("cell", { cell: at + 1 }),
      words.volts(mv),
      mark && words.say(mark),
    );
    const share = Math.round(8 + (72 * (mv - least)) / span);
    return html`<td class=${mark && `key ${mark}`} style="--share:${share}%" title=${text} aria-label=${text}></td>`;
  });
  return html`<tr><th scope="row">${words.date(time)}</th>${tiles}</tr>`;
}
