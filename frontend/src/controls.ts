// The switches and buttons. Whatever draws from the grid says so first.
import { html, nothing } from "lit";
import { DOMAIN } from "./hass";
import { choices, icon } from "./parts";
import { question } from "./question";
import { EXPORTS, type Wanted } from "./report";
import { notice } from "./status";
import type { Battery } from "./types";
import type { Words } from "./words";

export type Topic = "active_balance" | "full_charge" | "report";

/** What is asked, and the id of the control that raised it, under which it is shown. */
export interface Question {
  topic: Topic;
  from: string;
}

/** The battery's entities, by key, and the question that is open. */
export interface Panel {
  question?: Question;
  /** Whether the user may open the options, and whether they may only look. */
  admin: boolean;
  readOnly: boolean;
  ask(question?: Question): void;
  /** Undefined for an entity that is disabled or unavailable. */
  state(key: string): string | undefined;
  call(key: string, action: string, data?: object): void;
  file(wanted: Wanted): void;
}

/** The one thing that the advice asks for. */
export function action(battery: Battery, panel: Panel, words: Words) {
  const topic = battery.advice.action;
  if (topic === "options") {
    if (!panel.admin) return notice(words.say("needs_admin"));
    return html`<a class="action main" href="/config/integrations/integration/${DOMAIN}">${words.say("do_options")}</a>
      <p class="note">${words.say("options_way")}</p>`;
  }
  if (panel.readOnly && topic && topic !== "report") return notice(words.say("read_only"));
  if (!topic || (topic !== "report" && !(battery.online && panel.state(topic)))) return nothing;
  if (topic === "balance_in_surplus") {
    // It draws nothing from the grid, so there is nothing to ask first.
    return html`<button id="advised" class="action main" @click=${() => panel.call(topic, "press")}>${words.entity(`button.${topic}.name`)}</button>`;
  }
  const label =
    topic === "full_charge"
      ? words.entity("button.full_charge.name")
      : words.say(topic === "report" ? topic : "do_active_balance");
  return html`<button id="advised" class="action main" @click=${asking(panel, topic, "advised")}>${label}</button>
    ${questionFrom("advised", battery, panel, words)}`;
}

export function controls(battery: Battery, panel: Panel, words: Words) {
  const balancing = panel.state("active_balance") === "on";
  const taper = panel.state("charge_taper") === "on" ? "turn_off" : "turn_on";
  const stop = () => panel.call("active_balance", "turn_off");
  return html`<section class="controls">
    ${panel.readOnly ? notice(words.say("read_only")) : nothing}
    ${toggle("charge_taper", false, () => panel.call("charge_taper", taper), panel, words)}
    ${toggle(
      "active_balance",
      !balancing && !canStart(battery),
      balancing ? stop : asking(panel, "active_balance"),
      panel,
      words,
    )}
    ${questionFrom("active_balance", battery, panel, words)}
    ${strategy(panel, words)}
    ${
      // The switch reads off while an automatic run waits, and turning it off ends that run too.
      battery.run && panel.state("active_balance") === "off"
        ? html`<button class="action" ?disabled=${panel.readOnly} @click=${stop}>${icon("stop")}${words.say("stop_run")}</button>`
        : nothing
    }
    ${fullCharge(battery, balancing, asking(panel, "full_charge"), panel, words)}
    ${questionFrom("full_charge", battery, panel, words)}
    ${
      battery.advice.action === "report"
        ? nothing
        : html`<button id="report" class="action" @click=${asking(panel, "report")}>
            ${icon("file-document-outline")}${words.say("report")}
          </button>`
    }
    ${questionFrom("report", battery, panel, words)}
    <div class="buttons exports">
      ${EXPORTS.map((part) => html`<button class="action" @click=${() => panel.file(part)}>${words.say(`export_${part}`)}</button>`)}
    </div>
  </section>`;
}

const canStart = ({ online, status }: Battery) => online && status !== "standing_aside";

function asking(panel: Panel, topic: Topic, from: string = topic) {
  return () => panel.ask(panel.question?.from === from ? undefined : { topic, from });
}

function questionFrom(from: string, battery: Battery, panel: Panel, words: Words) {
  return panel.question?.from === from
    ? question(panel.question.topic, battery, panel, words)
    : nothing;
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
      aria-describedby="${key}_hint" ?disabled=${disabled || panel.readOnly} @click=${click}></button>
  </label>`;
}

function strategy(panel: Panel, words: Words) {
  const chosen = panel.state("balance_strategy");
  if (!chosen) return nothing;
  const name = words.entity("select.balance_strategy.name");
  const options = ["standard", "fast"].map((value) => ({
    value,
    label: words.entity(`select.balance_strategy.state.${value}`),
    disabled: panel.readOnly,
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
    ?disabled=${panel.readOnly || (!stop && (balancing || !canStart(battery)))}
    @click=${stop ? () => panel.call(key, "press") : ask}>
    ${icon(stop ? "stop" : "battery-charging-100")}${words.entity(`button.${key}.name`)}
  </button>`;
}
