// Small pieces that several sections use.
import { html } from "lit";
import { BANDS, type Point } from "./types";
import type { Words } from "./words";

export const icon = (name: string) =>
  html`<ha-icon icon="mdi:${name}" aria-hidden="true"></ha-icon>`;

export const joined = (...parts: (string | false | null | undefined)[]) =>
  parts.filter(Boolean).join(" · ");

/** A band is told by its name and by a count of steps, besides its colour. */
export function band(status: Point["status"], words: Words) {
  const steps = BANDS.map((_, at) => html`<i class=${at > BANDS.indexOf(status) ? "" : "on"}></i>`);
  return html`<span class="band ${status}"><span class="steps">${steps}</span>
    ${words.state("balance_status", status)}</span>`;
}

export interface Choice<T> {
  value: T;
  label: string;
  disabled?: boolean;
}

export function choices<T>(name: string, all: Choice<T>[], chosen: T, choose: (value: T) => void) {
  return html`<div class="choices" role="group" aria-label=${name}>${all.map(
    ({ value, label, disabled }) =>
      html`<button aria-pressed=${value === chosen} ?disabled=${disabled}
        @click=${() => choose(value)}>${label}</button>`,
  )}</div>`;
}
