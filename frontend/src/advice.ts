// The advice, and the imbalance that it rests on.
import { html, nothing } from "lit";
import { icon } from "./parts";
import type { Advice, Battery } from "./types";
import type { Words } from "./words";

const COSTLY_PERCENT = 3;
const SHORTEST_SCALE_PERCENT = 9;
const ICONS: Record<Advice, string> = {
  nothing_to_do: "check-circle-outline",
  learning: "progress-clock",
  worn: "battery-heart-outline",
  full_charge_due: "battery-charging-100",
  balance: "scale-unbalanced",
  ask_dealer: "account-wrench-outline",
  check_battery: "alert-octagon",
};

/** The card's first line is the advice, with the battery's name beside it. */
export function advice(name: string, battery: Battery, more: unknown, words: Words) {
  const { state, message, remedy } = battery.advice;
  // A new fault comes before any advice but that on a fault which has lasted.
  if (battery.faults && state !== "check_battery") {
    return html`<section class="advice check_battery" role="alert">
      ${firstLine(ICONS.check_battery, words.say("fault", { faults: battery.faults }), name)}
      <p class="meaning">${words.say("fault_waits")}</p>
    </section>`;
  }
  return html`<section class="advice ${state}">
    ${firstLine(ICONS[state], words.state("advice", state), name)}
    <p class="meaning" title=${message}>${message}</p>
    ${remedy ? html`<p class="remark">${remedy}</p>` : nothing}
    ${more}
    ${state === "check_battery" ? nothing : scale(battery, words)}
  </section>`;
}

const firstLine = (symbol: string, title: string, name: string) =>
  html`<div class="ends"><h3>${icon(symbol)}${title}</h3><h2>${name}</h2></div>`;

/** While we are learning: what has been seen, and what is still missing. */
export function evidence({ advice: { seen } }: Battery, words: Words) {
  const items = seen.map(
    ([need, done]) => html`<li>${icon(done ? "check-circle" : "circle-outline")}
      ${words.entity(`sensor.advice.state_attributes.needs.state.${need}`)}:
      ${words.say(done ? "seen" : "missing")}</li>`,
  );
  return items.length ? html`<ul class="seen">${items}</ul>` : nothing;
}

function scale({ imbalance: { low, percent, high } }: Battery, words: Words) {
  if (percent === null || high === null) return nothing;
  const end = Math.max(SHORTEST_SCALE_PERCENT, high * 1.1);
  const at = (value: number) => `${(100 * value) / end}%`;
  const range = `${words.number(low, 1)}–${words.amount(high, "%", 1)}`;
  const label = `${words.entity("sensor.imbalance.name")} ${range}`;
  return html`<div class="scale" role="img" aria-label=${label} style="--costly:${at(COSTLY_PERCENT)}">
      <span style="left:${at(low)};width:${at(high - low)}"></span><i style="left:${at(percent)}"></i>
    </div>
    <p class="note ends">
      <span>${words.say("harmless")}</span><span>${label}</span><span>${words.say("costly")}</span>
    </p>`;
}
