// What the owner is asked before something starts.
import { html } from "lit";
import type { Panel, Topic } from "./controls";
import type { Battery } from "./types";
import type { Key, Words } from "./words";

const TITLES: Record<Topic, Key> = {
  active_balance: "ask_run",
  full_charge: "ask_full_charge",
  report: "report",
};

export function question(topic: Topic, battery: Battery, panel: Panel, words: Words) {
  const button = (label: Key, main: boolean, act?: () => void) => {
    const click = () => {
      act?.();
      panel.ask();
    };
    return html`<button class="action ${main ? "main" : ""}" @click=${click}>${words.say(label)}</button>`;
  };
  const answers =
    topic === "report"
      ? [
          button("save", false, () => panel.file("save")),
          button("print", true, () => panel.file("print")),
        ]
      : button("start", true, () =>
          panel.call(topic, topic === "full_charge" ? "press" : "turn_on"),
        );
  const lines =
    topic === "report" ? [words.say("report_holds")] : consequences(topic, battery, words);
  const onKey = (event: KeyboardEvent) => event.key === "Escape" && panel.ask();
  return html`<div class="confirm" role="alertdialog" tabindex="-1" aria-labelledby="question"
    aria-describedby="answer" @keydown=${onKey}>
    <h3 id="question">${words.say(TITLES[topic])}</h3>
    <div id="answer">${lines.filter(Boolean).map((line) => html`<p>${line}</p>`)}</div>
    <div class="buttons">${button("cancel", false)}${answers}</div>
  </div>`;
}

function consequences(topic: Topic, battery: Battery, words: Words) {
  const { fill_kwh: kwh, others_w, target_mv, hold_hours, full, prospect } = battery.start;
  if (!battery.controllable) {
    const time = words.amount(battery.start.hours_per_day, "h");
    return [words.say("run_holds_cell", { time }), prospect, words.say("run_stops")];
  }
  const run = topic === "active_balance";
  const watts = run ? battery.start.run_w : battery.start.full_charge_w;
  const power = words.amount(watts, "W");
  const energy = words.amount(Math.max(kwh ?? 0, 0.1), "kWh", 1);
  const draw = [
    full && !run
      ? words.say("already_full")
      : words.say(kwh === null ? "draw_unknown" : kwh < 0.1 ? "draw_little" : "draw", {
          energy,
          power,
        }),
    others_w && words.say("together", { power: words.amount(watts + others_w, "W") }),
  ];
  if (!run)
    return [
      ...draw,
      hold_hours && words.say("then_holds", { time: words.amount(hold_hours, "h") }),
    ];
  return [
    prospect,
    ...draw,
    words.say("run_holds", { target: words.amount(target_mv, "mV") }),
    words.say("run_stops"),
  ];
}
