// What is being done to the battery, how far it is, and how long it will take.
import { html, nothing } from "lit";
import { joined } from "./parts";
import type { Battery, Progress, Run } from "./types";
import type { Words } from "./words";

export function phase(battery: Battery, heardSecondsAgo: number, words: Words) {
  const { run, progress, status, packs } = battery;
  if (!run && !progress) return nothing;
  // A run may be waiting while a taper or a full charge has the battery.
  const ofRun = run && (status === "balancing" || !progress);
  const held = status === "balancing" && !battery.controllable;
  const title = ofRun
    ? joined(
        words.say(held ? "phase_held" : `phase_${run.phase}`),
        packs.length > 1 && !!run.pack && words.say("pack", { pack: run.pack }),
      )
    : words.state("integration_status", status);
  return html`<section class="phase">
    <h3>${title}</h3>
    ${progress && bar(progress, title, heardSecondsAgo, words)}
    ${ofRun ? figures(run, battery, words) : nothing}
  </section>`;
}

/** Work that is done for some hours a day stays in hours, since its days are not the calendar's. */
function timeLeft({ time_left: left }: Battery, run: Run, words: Words): string | undefined {
  if (!left) return undefined;
  const round = left.lower_bound ? Math.floor : Math.ceil;
  const time = run.continuous
    ? words.duration(left.hours, round)
    : words.amount(round(left.hours), "h");
  return words.say(left.lower_bound ? "at_least" : "about", { time });
}

function bar(progress: Progress, title: string, heardSecondsAgo: number, words: Words) {
  const { by, start, end, minutes } = progress;
  const now = progress.now + (by === "seconds" ? heardSecondsAgo : 0);
  const percent = Math.round(100 * Math.min(Math.max((now - start) / (end - start), 0), 1));
  const left = (time: string) => words.say("left", { time });
  const [where, rest] = {
    seconds: [
      words.say("settling"),
      now < end ? left(words.amount(Math.ceil(end - now), "s")) : words.say("any_moment"),
    ],
    mv: [
      `${words.say("highest_cell")} ${words.volts(now)}`,
      words.say("until", { voltage: words.volts(end, 2) }),
    ],
    soc: [
      words.say("charged", { soc: words.amount(now, "%") }),
      minutes ? left(words.duration(minutes / 60)) : "",
    ],
  }[by];
  return html`<div class="track" role="progressbar" aria-label=${title} aria-valuenow=${percent}>
      <div style="width:${percent}%"></div>
    </div>
    <p class="note ends"><span>${where}</span><span>${rest}</span></p>`;
}

/** What was measured, and apart from that what is only expected. */
function measured({ imbalance }: Battery, words: Words) {
  const { percent, measured_at, expected, bleed_ma } = imbalance;
  if (percent === null || expected === null || !measured_at) return [];
  const rows = [
    [words.say("measured_on", { date: words.date(measured_at) }), words.amount(percent, "%", 1)],
    [words.say("expected"), words.amount(expected, "%", 1)],
  ];
  if (!bleed_ma) return rows;
  const [low, ma, high] = bleed_ma;
  const current = `${words.amount(ma, "mA")} (${words.number(low)}–${words.number(high)})`;
  return [...rows, [words.entity("sensor.bleed_current.name"), current]];
}

function figures(run: Run, battery: Battery, words: Words) {
  const rows = [
    ...measured(battery, words),
    [
      words.say(run.continuous && battery.status === "balancing" ? "time_left" : "work_left"),
      timeLeft(battery, run, words) ?? words.say("not_known"),
    ],
    ...(battery.controllable ? [[words.say("target"), words.amount(run.target_mv, "mV")]] : []),
    [
      words.say("run_so_far"),
      joined(
        words.duration(run.hours),
        battery.controllable && words.amount(run.drawn_kwh, "kWh", 2),
      ),
    ],
    [
      words.say("bleeding"),
      joined(
        words.duration(run.bleed_hours),
        !!run.progress && words.say("done", { percent: words.amount(run.progress, "%") }),
      ),
    ],
  ];
  return html`<dl>${rows.map(([name, value]) => html`<div><dt>${name}</dt><dd>${value}</dd></div>`)}</dl>`;
}
