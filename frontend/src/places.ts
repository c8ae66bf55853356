// The cells by capacity and position: how far each reaches past the pack's full and empty.
import { html, nothing } from "lit";
import { joined } from "./parts";
import type { Capacity } from "./types";
import type { Words } from "./words";

// In percent. Cells that are closer than this must not look far apart.
const LEAST_SPAN = 10;
const SPAN_PX = 56;

export function places({ cells, suspect }: Capacity, words: Words) {
  if (!cells.length) return nothing;
  const room = Math.max(...cells.map((cell) => cell.room));
  const left = Math.max(...cells.map((cell) => cell.left));
  const px = (percent: number) => `${(SPAN_PX * percent) / Math.max(room + left, LEAST_SPAN)}px`;
  const percent = (value: number) => words.amount(value, "%", 1);
  const columns = cells.map((cell, at) => {
    const blamed = at + 1 === suspect;
    const text = joined(
      words.say("cell", { cell: at + 1 }),
      blamed && words.say("suspect"),
      `${words.say("room")} ${percent(cell.room)}`,
      `${words.say("left_over")} ${percent(cell.left)}`,
    );
    return html`<div class="place ${blamed ? "suspect" : ""}" role="img" aria-label=${text} title=${text}>
      <i style="--over:${px(cell.room)};--under:${px(cell.left)}"></i><span>${at + 1}</span>
    </div>`;
  });
  const rows = cells.map(
    (cell, at) =>
      html`<tr><th scope="row">${at + 1}</th><td>${percent(cell.room)}</td><td>${percent(cell.left)}</td></tr>`,
  );
  return html`<section class="places">
    <div class="ends">
      <h3>${words.say("cells")}</h3>
      ${suspect ? html`<span class="status troubled">${words.say("suspect")}: ${words.say("cell", { cell: suspect })}</span>` : nothing}
    </div>
    <div class="window" style="--room:${px(room)};--left:${px(left)}">
      <p aria-hidden="true"><span>${words.say("full")}</span><span>${words.say("empty")}</span></p>
      <div>${columns}</div>
    </div>
    <p class="note">${words.say("places_note")}</p>
    <details><summary>${words.say("all_places")}</summary><table>
      <tr><td></td><th scope="col">${words.say("room")}</th><th scope="col">${words.say("left_over")}</th></tr>
      ${rows}
    </table></details>
  </section>`;
}
