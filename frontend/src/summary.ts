// The last reading.
import { html, nothing } from "lit";
import { band, icon, joined } from "./parts";
import type { Battery } from "./types";
import type { Words } from "./words";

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
    <p class="note">${words.say("delta_is")}</p>
    <div class="figure">
      <span class="delta"><b>${reading.delta_mv}</b> mV</span>
      ${band(reading.status, words)}
      ${trend && html`<span class="trend">${icon(TREND_ICONS[trend])}${words.state("delta_trend", trend)}</span>`}
    </div>
    <p class="note">${joined(words.say("last_reading"), pack, words.ago(reading.time))}</p>
    ${reading.status === "green" ? nothing : html`<p class="note">${words.say("colour_note")}</p>`}
  </section>`;
}
