// The switches and buttons. Whatever draws from the grid says so first.
import { html, nothing } from "lit";
import { choices, icon } from "./parts";
import { timeLeft } from "./phase";
import type { Battery } from "./types";
import type { Words } from "./words";

export type Question = "active_balance" | "full_charge";

/** The battery's entities, by key, and the question that is open. */
export interface Panel {
  question?: Question;
  ask(question?: Question): void;
  /** Undefined for an entity that is disabled or unavailable. */
  state(key: string): string | undefined;
  call(key: string, action: string, data?: object): void;
}

export function controls(battery: Battery, panel: Panel, words: Words) {
  const balancing = panel.state("active_balance") === "on";
  const open = (question: Question) => panel.question === question;
  const ask = (question: Question) => panel.ask(open(question) ? undefined : question);
  const taper = panel.state("charge_taper") === "on" ? "turn_off" : "turn_on";
  return html`<section class="controls">
    ${toggle("charge_taper", false, () => panel.call("charge_taper", taper), panel, words)}
    ${toggle(
      "active_balance",
      !balancing && !battery.online,
      () => (balancing ? panel.call("active_balance", "turn_off") : ask("active_balance")),
      panel,
      words,
    )}
    ${open("active_balance") ? confirmation("active_balance", battery, panel, words) : nothing}
    ${strategy(panel, words)}
    ${fullCharge(battery, balancing, () => ask("full_charge"), panel, words)}
    ${open("full_charge") ? confirmation("full_charge", battery, panel, words) : nothing}
  </section>`;
}

function toggle(
  key: "charge_taper" | "active_balance",
  disabled: boolean,
  click: () => void,
  panel: Panel,
  words: Words,
) {
  const state = panel.state(key);
  if (!state) return nothing;
  return html`<label class="row">
    <span><span id="${key}_name">${words.entity(`switch.${key}.name`)}</span>
      <small id="${key}_hint">${words.say(key)}</small></span>
    <button id=${key} role="switch" aria-checked=${state === "on"} aria-labelledby="${key}_name"
      aria-describedby="${key}_hint" ?disabled=${disabled} @click=${click}></button>
  </label>`;
}

function strategy(panel: Panel, words: Words) {
  const chosen = panel.state("balance_strategy");
  if (!chosen) return nothing;
  const name = words.entity("select.balance_strategy.name");
  const options = ["standard", "fast"].map((value) => ({
    value,
    label: words.entity(`select.balance_strategy.state.${value}`),
  }));
  const choose = (option: string) => panel.call("balance_strategy", "select_option", { option });
  return html`<div class="row"><span>${name}</span>${choices(name, options, chosen, choose)}</div>`;
}

function fullCharge(
  battery: Battery,
  balancing: boolean,
  ask: () => void,
  panel: Panel,
  words: Words,
) {
  const stop = battery.full_charge;
  const key = stop ? "full_charge_stop" : "full_charge";
  if (!panel.state(key)) return nothing;
  return html`<button id="full_charge" class="action"
    ?disabled=${!stop && (balancing || !battery.online)}
    @click=${stop ? () => panel.call(key, "press") : ask}>
    ${icon(stop ? "stop" : "battery-charging-100")}${words.entity(`button.${key}.name`)}
  </button>`;
}

function confirmation(question: Question, battery: Battery, panel: Panel, words: Words) {
  const { fill_kwh: kwh, run_w, full_charge_w, target_mv, hold_hours } = battery.start;
  const run = question === "active_balance";
  const power = words.amount(run ? run_w : full_charge_w, "W");
  const draw =
    kwh === null
      ? words.say("draw_unknown", { power })
      : words.say(kwh < 0.1 ? "draw_little" : "draw", {
          energy: words.amount(Math.max(kwh, 0.1), "kWh", 1),
          power,
        });
  const left = timeLeft(battery, words);
  const start = () => {
    panel.call(question, run ? "turn_on" : "press");
    panel.ask();
  };
  const onKey = (event: KeyboardEvent) => event.key === "Escape" && panel.ask();
  return html`<div class="confirm" role="alertdialog" tabindex="-1" aria-labelledby="question"
    aria-describedby="answer" @keydown=${onKey}>
    <h3 id="question">${words.say(run ? "ask_run" : "ask_full_charge")}</h3>
    <div id="answer">
      <p>${draw}</p>
      ${
        run
          ? html`<p>${battery.start.gain}</p>
            <p>${words.say("run_holds", { target: words.amount(target_mv, "mV") })}</p>
            <p>${left ? words.say("run_takes", { time: left }) : words.say("run_takes_days")}</p>`
          : hold_hours
            ? html`<p>${words.say("then_holds", { time: words.amount(hold_hours, "h") })}</p>`
            : nothing
      }
    </div>
    <div class="buttons">
      <button class="action" @click=${() => panel.ask()}>${words.say("cancel")}</button>
      <button class="action main" @click=${start}>${words.say("start")}</button>
    </div>
  </div>`;
}
