// A bar for each cell of each pack.
import { html, nothing } from "lit";
import { choices, joined } from "./parts";
import type { Battery, Pack, Voltages } from "./types";
import type { Words } from "./words";

export type Source = "live" | "reading";
type Scale = [floor: number, ceiling: number];

// On a scale that fitted them, the 3 mV of the plateau would look like a fault.
const LEAST_SPAN_MV = 100;
const STEP_MV = 50;
const OLD_FROM_MIN = 2;

export function cells(
  battery: Battery,
  wanted: Source | undefined,
  choose: (source: Source) => void,
  words: Words,
) {
  const has = (source: Source) => battery.packs.some((pack) => pack[source]);
  const source = [wanted, "reading" as const, "live" as const].find((each) => each && has(each));
  if (!source) return nothing;
  const scale = scaleOf(battery.packs.flatMap((pack) => valuesOf(pack[source])));
  const options = (["live", "reading"] as const).map((value) => ({
    value,
    label: words.say(value === "live" ? "live" : "last_reading"),
    disabled: !has(value),
  }));
  const withCells = battery.packs.filter((pack) => pack[source]?.cells_mv.length);
  return html`<section class="cells">
    <div class="ends">
      <h3>${words.say("each_cell")}</h3>${choices(words.say("cells"), options, source, choose)}
    </div>
    ${battery.packs.map((pack) => chart(pack, source, scale, battery.packs.length > 1, words))}
    ${battery.single_cells ? nothing : html`<p class="note">${words.say("extremes_only")}</p>`}
    ${source === "live" ? html`<p class="note">${words.say("live_note")}</p>` : nothing}
    ${withCells.length ? table(withCells, source, words) : nothing}
  </section>`;
}

function valuesOf(voltages: Voltages | null): number[] {
  if (!voltages) return [];
  return voltages.cells_mv.length ? voltages.cells_mv : [voltages.max_mv, voltages.min_mv];
}

/** One scale for all packs, on which even the lowest cell has a bar. */
function scaleOf(values: number[]): Scale {
  const floor = Math.floor((Math.min(...values) - STEP_MV / 2) / STEP_MV) * STEP_MV;
  const ceiling = Math.ceil(Math.max(...values) / STEP_MV) * STEP_MV;
  return [floor, Math.max(ceiling, floor + LEAST_SPAN_MV)];
}

function chart(pack: Pack, source: Source, [floor, ceiling]: Scale, named: boolean, words: Words) {
  const values = valuesOf(pack[source]);
  const name = named && words.say("pack", { pack: pack.number });
  if (!values.length) {
    const why = words.say(source === "live" ? "not_known" : "no_reading");
    return html`<p class="pack ends"><b>${name || nothing}</b><span class="note">${why}</span></p>`;
  }
  const numbered = values.length > 2;
  const [most, least] = [Math.max(...values), Math.min(...values)];
  const [highest, lowest] = [values.indexOf(most), values.lastIndexOf(least)];
  // A reading's delta comes from the BMS's own extremes, which are read apart from the cells.
  const reading = source === "reading" ? pack.reading : null;
  const [high, low] = [reading?.max_mv ?? most, reading?.min_mv ?? least];
  const label = (at: number) =>
    numbered
      ? words.say("cell", { cell: at + 1 })
      : words.say(at === highest ? "highest_cell" : "lowest_cell");
  const bars = values.map((mv, at) => {
    const mark = at === highest ? "highest" : at === lowest ? "lowest" : "";
    const text = joined(label(at), words.volts(mv), numbered && mark && words.say(mark));
    return html`<div class="cell ${mark}" role="img" aria-label=${text} title=${text}>
      <i style="height:${Math.round((100 * (mv - floor)) / (ceiling - floor))}%"></i>
      <span>${numbered ? at + 1 : label(at)}</span>
    </div>`;
  });
  const extreme = (mark: "highest" | "lowest", at: number, mv: number) =>
    html`<span class="key ${mark}">${words.say(mark)}
      ${numbered ? html`(${at + 1})` : nothing} <b>${words.volts(mv)}</b></span>`;
  const spread = words.say("apart", { delta: words.amount(high - low, "mV") });
  return html`<div class="pack" role="group" aria-label=${name || words.say("cells")}>
    <p class="ends"><b>${joined(name, spread)}</b><span class="note">${age(pack, source, named, words)}</span></p>
    <div class="plot ${numbered ? "" : "pair"}">
      <div class="axis" aria-hidden="true">
        <span>${words.volts(ceiling, 2)}</span><span>${words.volts(floor, 2)}</span>
      </div>
      <div class="bars">${bars}</div>
    </div>
    <p class="keys note">${extreme("highest", highest, high)}${extreme("lowest", lowest, low)}</p>
  </div>`;
}

/** Packs are not read at the same time. */
function age({ live, reading }: Pack, source: Source, named: boolean, words: Words): string {
  if (source === "reading") return named && reading ? words.ago(reading.time) : "";
  return live && live.age_min >= OLD_FROM_MIN ? words.ago(Date.now() - live.age_min * 60_000) : "";
}

function table(packs: Pack[], source: Source, words: Words) {
  return html`<details><summary>${words.say("all_cells")}</summary>${packs.map(
    (
      pack,
    ) => html`${packs.length > 1 ? html`<p>${words.say("pack", { pack: pack.number })}</p>` : nothing}
      <ol>${valuesOf(pack[source]).map((mv, at) => html`<li><small>${at + 1}</small>${words.volts(mv)}</li>`)}</ol>`,
  )}</details>`;
}
