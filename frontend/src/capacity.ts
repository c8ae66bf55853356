// One bar for a pack's capacity: what is usable, what balancing would win back, and what is lost.
import { html, nothing } from "lit";
import type { Bounds, Capacity, Span } from "./types";
import type { Words } from "./words";

/** `heading` names the pack, or offers the others. */
export function capacity(found: Capacity, heading: unknown, words: Words) {
  const { bar, unit, usable, imbalance, health, lost } = found;
  if (!bar) return heading ? html`<div class="capacity">${heading}</div>` : nothing;
  const [usableEnd, healthEnd, end] = bar.ends;
  const unknown = words.say("not_known");
  const row = (part: string, name: string, figure: string | null, bounds?: Bounds | null) =>
    html`<div class="part ${part}"><dt>${name}</dt>
      <dd>${bounds ? html`<small>${words.range(bounds)}</small>` : nothing}
        ${figure ? html`<b>${figure}</b>` : html`<span class="note">${unknown}</span>`}</dd></div>`;
  const percent = (bounds: Bounds | null) => bounds && words.amount(bounds.value, "%", 1);
  const held = usable === null ? null : words.amount(usable, unit, 1);
  return html`<div class="capacity">
    ${heading}
    <div class="bar" aria-hidden="true">
      ${stretch(health ? "usable" : "unknown", [0, usableEnd])}
      ${stretch("winnable", [usableEnd, healthEnd])}${stretch("lost", [healthEnd, end])}
      ${stretch("doubt winnable", bar.imbalance)}${stretch("doubt lost", bar.health)}
    </div>
    <dl>
      ${row("usable", words.say("usable"), held && `${imbalance ? "≈" : "≤"}\u00a0${held}`)}
      ${row("winnable", words.say("winnable"), percent(imbalance), imbalance)}
      ${unit === "%" ? row("lost", words.say(found.weak_cell ? "lost_by_cell" : "lost"), percent(lost), lost) : nothing}
    </dl>
    <p class="note">${words.say(unit === "%" ? "of_rating" : "no_rating")}</p>
  </div>`;
}

const stretch = (kind: string, span: Span | null) =>
  span && span[1] > span[0]
    ? html`<i class=${kind} style="left:${span[0]}%;right:${100 - span[1]}%"></i>`
    : nothing;
