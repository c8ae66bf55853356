// The advice, which the card leads with.
import { html, nothing } from "lit";
import { icon } from "./parts";
import type { Advice, Battery } from "./types";
import type { Words } from "./words";

// A second sentence this short says whether the finding matters, and stays with it.
const SHORT_CHARACTERS = 90;
const ICONS: Record<Advice, string> = {
  nothing_to_do: "check",
  learning: "progress-clock",
  worn: "battery-heart-outline",
  full_charge_due: "battery-charging-100",
  balance: "scale-unbalanced",
  ask_dealer: "account-wrench-outline",
  check_battery: "alert-octagon",
};

/** The advice's opening, then the picture that it rests on, and then what follows. */
export function advice(
  name: string,
  battery: Battery,
  picture: unknown,
  more: unknown,
  words: Words,
) {
  const { state, message, remedy } = battery.advice;
  // A new fault comes before any advice but that on a fault which has lasted.
  if (battery.faults && state !== "check_battery") {
    return html`<section class="advice check_battery" role="alert">
      ${firstLine(ICONS.check_battery, words.say("fault", { faults: battery.faults }), name)}
      <p class="meaning">${words.say("fault_waits")}</p>
    </section>`;
  }
  const sentences = message.replace(/\. (?=\p{Lu})/gu, ".\n").split("\n");
  const opening = (sentences[1] ?? "").length < SHORT_CHARACTERS ? 2 : 1;
  const found = sentences.slice(0, opening).join(" ");
  const remark = [...sentences.slice(opening), remedy].join(" ").trim();
  return html`<section class="advice ${state} ${battery.online ? "" : "offline"}">
    ${firstLine(ICONS[state], words.state("advice", state), name)}
    <p class="meaning">${found}</p>
    ${state === "check_battery" ? nothing : picture}
    ${remark ? html`<p class="remark">${remark}</p>` : nothing}
    ${more}
  </section>`;
}

const firstLine = (symbol: string, title: string, name: string) =>
  html`<header>${icon(symbol)}<div><h2>${name}</h2><h3>${title}</h3></div></header>`;

/** While we are learning: what has been seen, and what is still missing. */
export function evidence({ advice: { seen } }: Battery, words: Words) {
  const items = seen.map(
    ([need, done]) => html`<li>${icon(done ? "check-circle" : "circle-outline")}
      ${words.entity(`sensor.advice.state_attributes.needs.state.${need}`)}:
      ${words.say(done ? "seen" : "missing")}</li>`,
  );
  return items.length ? html`<ul class="seen">${items}</ul>` : nothing;
}
