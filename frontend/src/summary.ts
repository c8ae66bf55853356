// The last reading, and what it means.
import { html, nothing } from "lit";
import { band, icon, joined } from "./parts";
import type { Battery, Reading } from "./types";
import type { Words } from "./words";

const CLOSE_MV = 50;
const AS_NEW_MV = 200;
const TREND_ICONS = { rising: "trending-up", stable: "trending-neutral", falling: "trending-down" };

export function summary(battery: Battery, words: Words) {
  const { reading, trend, packs } = battery;
  if (!reading) {
    return html`<section class="summary">
      <p class="empty">${words.say("no_reading")}</p><p>${words.say("first_reading")}</p>
    </section>`;
  }
  const pack = packs.length > 1 && words.say("pack", { pack: reading.pack });
  return html`<section class="summary">
    <div class="figure">
      <span class="delta"><b>${reading.delta_mv}</b> mV</span>
      ${band(reading.status, words)}
      ${trend && html`<span class="trend">${icon(TREND_ICONS[trend])}${words.state("delta_trend", trend)}</span>`}
    </div>
    <p class="note">${joined(words.say("last_reading"), pack, words.ago(reading.time))}</p>
    <p class="meaning">${meaning(battery, reading, words)}</p>
    ${cost(battery, reading, words)}
  </section>`;
}

function meaning({ finding, packs, run, trend }: Battery, reading: Reading, words: Words): string {
  const { verdict, cell, pack } = finding;
  if (verdict === "cell_suspect") {
    const where = packs.length > 1 ? `${words.say("pack", { pack })}: ` : "";
    const what = cell ? words.say("suspect_cell", { cell }) : words.say("suspect");
    return `${where}${what} ${words.say("suspect_advice")}`;
  }
  if (reading.status === "green") {
    const means = words.say(reading.delta_mv < CLOSE_MV ? "means_close" : "means_green");
    if (packs.some((each) => !each.reading)) return `${means} ${words.say("unmeasured")}`;
    return run || trend === "rising" ? means : `${means} ${words.say("nothing_to_do")}`;
  }
  if (trend === "rising") return words.say("means_growing");
  if (reading.delta_mv <= AS_NEW_MV) return words.say("means_as_new");
  return words.say(verdict === "out_of_balance" ? "means_wide" : "means_wide_once");
}

function cost({ cost }: Battery, reading: Reading, words: Words) {
  if (!cost || cost.energy_wh < 1 || reading.delta_mv < CLOSE_MV) return nothing;
  const energy = words.amount((cost.lower_bound ? Math.floor : Math.round)(cost.energy_wh), "Wh");
  return html`<p class="note">${words.say(cost.lower_bound ? "cost_bound" : "cost", { energy })}</p>`;
}
