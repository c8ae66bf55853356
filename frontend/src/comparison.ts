// Before and after a balancing run.
import { html, nothing } from "lit";
import { joined } from "./parts";
import type { Battery } from "./types";
import type { Words } from "./words";

const UNITS = { imbalance: ["%", 1], cell_delta: ["mV", 0], usable_energy: ["kWh", 2] } as const;

export function comparison({ comparison: run, packs }: Battery, words: Words) {
  if (!run?.changes.length) return nothing;
  const rows = run.changes.map(({ sensor, pack, before, after }) => {
    const name =
      sensor === "cell_delta" ? words.say("delta") : words.entity(`sensor.${sensor}.name`);
    const [unit, digits] = UNITS[sensor];
    const figure = (value: number | null) =>
      html`<td>${value === null ? words.say("not_known") : words.amount(value, unit, digits)}</td>`;
    const ofPack = packs.length > 1 && !!pack && words.say("pack", { pack });
    return html`<tr><th scope="row">${joined(name, ofPack)}</th>${figure(before)}${figure(after)}</tr>`;
  });
  return html`<section class="comparison">
    <h3>${words.say(run.running ? "this_run" : "last_run", { date: words.date(run.started) })}</h3>
    <table>
      <tr><td></td><th scope="col">${words.say("before")}</th><th scope="col">${words.say("after")}</th></tr>
      ${rows}
    </table>
  </section>`;
}
