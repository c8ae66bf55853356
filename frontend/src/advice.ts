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
  full_charge_due: "battery-charging-100",
  balance: "scale-unbalanced",
  ask_dealer: "account-wrench-outline",
  check_battery: "alert-octagon",
};

export function advice(battery: Battery, words: Words) {
  const { state, message } = battery.advice;
  return html`<section class="advice ${state}">
    <h3>${icon(ICONS[state])}${words.state("advice", state)}</h3>
    <p class="meaning">${message}</p>
    ${scale(battery, words)}
  </section>`;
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
