// What the battery and the integration are doing now.
import { html, nothing } from "lit";
import { icon, joined } from "./parts";
import type { Battery } from "./types";
import type { Words } from "./words";

const ICONS: Record<string, string> = {
  monitoring: "eye-outline",
  resting: "timer-sand",
  balancing: "scale-balance",
  balancing_paused: "pause",
  full_charge_paused: "pause",
  standing_aside: "pause",
  awaiting_sun: "white-balance-sunny",
  handing_back: "undo",
  hand_back_failed: "alert-outline",
  other_controller: "lock-outline",
  reading_overdue: "clock-alert-outline",
  reading_history: "history",
  unreachable: "lan-disconnect",
};
// An idle battery draws a little from its cells.
const STANDBY_W = 20;
const TROUBLED = ["hand_back_failed", "unreachable", "reading_overdue"];

export function status(battery: Battery, explained: boolean, words: Words) {
  if (!battery.status) return nothing;
  const { status, soc, power_w: watts } = battery;
  const now = joined(
    soc !== null && words.say("charged", { soc: words.amount(soc, "%") }),
    watts !== null &&
      Math.abs(watts) >= STANDBY_W &&
      words.say(watts > 0 ? "charging" : "discharging", {
        power: words.amount(Math.abs(watts), "W"),
      }),
  );
  const why = [absence(battery, words), explained && explanation(battery, words)];
  return html`<div class="now ends">
      <span class="status ${TROUBLED.includes(status) ? "troubled" : ""}" role="status">
        ${icon(ICONS[status] ?? "battery-charging")}${words.state("integration_status", status)}
      </span>
      <p class="note">${now}</p>
    </div>
    ${why.some(Boolean) ? notice(why.filter(Boolean).join(" ")) : nothing}
    ${explained ? endings(battery, words) : nothing}`;
}

function absence({ unreachable_since: since, hand_back_pending }: Battery, words: Words): string {
  const silent = since && words.say("unreachable_since", { time: words.date(since, true) });
  return [silent, hand_back_pending && words.say("hand_back_pending")].filter(Boolean).join(" ");
}

const endings = (battery: Battery, words: Words) =>
  battery.endings.map(
    ({ of, time, reason }) =>
      html`<p class="note ending">${words.say(`${of}_ended`, { time: words.date(time, true), reason })}</p>`,
  );

export const notice = (text: string) =>
  html`<p class="notice">${icon("information-outline")}<span>${text}</span></p>`;

function explanation(battery: Battery, words: Words): string | undefined {
  const { status, reason, reading } = battery;
  if (status === "hand_back_failed")
    return battery.hand_back_pending ? undefined : words.say(status);
  if (status === "unreachable" && !reason) return words.say(status);
  // The advice or the summary says that already.
  if (!reason || reason === "fault" || (reason === "not_charged_to_top" && !reading))
    return undefined;
  const text = words.entity(`sensor.integration_status.state_attributes.reason.state.${reason}`);
  const aboutReading = ["monitoring", "reading_overdue", "other_controller"].includes(status);
  return aboutReading ? words.say("missed", { reason: text }) : `${text}.`;
}
