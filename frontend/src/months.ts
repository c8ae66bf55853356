// The state of health, and how it has gone from month to month.
import { html, nothing, svg } from "lit";
import type { Bounds, Capacity } from "./types";
import type { Words } from "./words";

// On a scale that fitted them, the months' own scatter would look like a fall.
const MARGIN = 0.03;
const MOST_DOTS = 36;

export function months(found: Capacity, words: Words) {
  const { health, unit, months, yearly_loss: loss, measured_at } = found;
  if (!health || !measured_at) return nothing;
  const usual = found.usual_yearly_loss.map((each) => words.number(each)).join("\u2060–\u2060");
  const pace = loss
    ? words.say("yearly_loss", {
        loss: words.number(loss.value, 1),
        range: words.range(loss),
        usual,
      })
    : words.say("yearly_loss_unknown", { usual });
  return html`<section class="months">
    <div class="ends">
      <h3>${words.entity("sensor.state_of_health.name")}</h3>
      <p><small>${words.range(health)}</small> <b>${words.amount(health.value, unit, 1)}</b></p>
    </div>
    ${months.length > 1 ? chart(found, health, measured_at, words) : nothing}
    <p class="note">${words.say("measured", { date: words.date(measured_at) })}</p>
    ${unit === "%" ? html`<p class="note">${pace}</p>` : nothing}
    ${months.length > 1 ? table(found, words) : nothing}
  </section>`;
}

function chart({ months, unit }: Capacity, now: Bounds, measured: string, words: Words) {
  const values = [now.low, now.high, ...months.map((month) => month.value)];
  const floor = Math.floor(Math.min(...values) - MARGIN * now.value);
  const ceiling = Math.ceil(Math.max(...values) + MARGIN * now.value);
  const first = months[0]?.time ?? measured;
  const since = (time: string) => Date.parse(time) - Date.parse(first);
  const x = (time: string) => `${2 + (96 * since(time)) / (since(measured) || 1)}%`;
  const y = (value: number) => `${(100 * (ceiling - value)) / (ceiling - floor)}%`;
  const axis = [floor, ceiling].map(
    (each) => svg`<line class="edge" x2="100%" y1=${y(each)} y2=${y(each)}></line>
      <text x="-6" y=${y(each)} text-anchor="end">${words.amount(each, unit)}</text>`,
  );
  const marks = months.map(({ time, value }, at) => {
    const before = months[at - 1] ?? { time, value };
    return svg`<line x1=${x(before.time)} y1=${y(before.value)} x2=${x(time)} y2=${y(value)}></line>
      ${months.length > MOST_DOTS ? nothing : svg`<circle cx=${x(time)} cy=${y(value)} r="2.5"></circle>`}`;
  });
  return html`<div class="graph"><svg aria-hidden="true">${axis}
      <line class="doubt" x1=${x(measured)} x2=${x(measured)} y1=${y(now.low)} y2=${y(now.high)}></line>
      ${marks}</svg></div>
    <p class="note dates"><span>${words.month(first)}</span><span>${words.month(measured)}</span></p>`;
}

function table({ months, unit }: Capacity, words: Words) {
  const rows = months.map(
    ({ time, value }) =>
      html`<tr><th scope="row">${words.month(time)}</th><td>${words.amount(value, unit, 1)}</td></tr>`,
  );
  return html`<details><summary>${words.say("all_months")}</summary><table>${rows.reverse()}</table></details>`;
}
