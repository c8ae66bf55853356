import { html, LitElement, noChange, nothing, type PropertyValues, unsafeCSS } from "lit";
import { advice, evidence } from "./advice";
import { capacity } from "./capacity";
import { cells, type Source } from "./cells";
import { comparison } from "./comparison";
import { action, controls, type Panel, type Question } from "./controls";
import { Feed } from "./feed";
import { batteries, DOMAIN, entitiesOf, type Hass, nameOf, PAGE } from "./hass";
import { history } from "./history";
import { months } from "./months";
import { choices } from "./parts";
import { phase } from "./phase";
import { places } from "./places";
import { fetchFile } from "./report";
import { notice, status } from "./status";
import opening from "./styles/advice.css";
import base from "./styles/base.css";
import parts from "./styles/capacity.css";
import charts from "./styles/charts.css";
import switches from "./styles/controls.css";
import { summary } from "./summary";
import type { Battery, Pack } from "./types";
import { fetchWords, pageWords, Words } from "./words";

interface Config {
  device_id?: string;
  compact?: boolean;
}

// Ages are in minutes; only a rest counts seconds.
const REDRAW_EVERY_S = 20;

export class BalanceCard extends LitElement {
  static override styles = [base, opening, charts, switches, parts].map(unsafeCSS);
  static override properties = {
    hass: { attribute: false },
    deviceId: { attribute: false },
    folded: { attribute: false },
    compact: { type: Boolean, reflect: true },
    source: { state: true },
    pack: { state: true },
    question: { state: true },
  };

  hass?: Hass;
  deviceId?: string;
  compact = false;
  /** Whether all but the advice waits behind a click. */
  folded = false;
  private source?: Source;
  private pack?: number;
  private question?: Question;
  private shown = false;
  private feed?: Feed;
  private entities: Record<string, string> = {};
  private timer?: number;
  private stale = false;

  static getStubConfig(hass: Hass): Config {
    return { device_id: batteries(hass)[0] };
  }

  static getConfigForm() {
    // Packs are devices too, but only a battery has the time of a reading.
    const device = { filter: { integration: DOMAIN }, entity: { device_class: "timestamp" } };
    return {
      schema: [
        { name: "device_id", required: true, selector: { device } },
        { name: "compact", selector: { boolean: {} } },
      ],
      computeLabel: ({ name }: { name: string }) =>
        pageWords().say(name === "compact" ? name : "battery"),
    };
  }

  setConfig(config: Config): void {
    if (typeof (config.device_id ?? "") !== "string") throw new Error(pageWords().say("choose"));
    this.deviceId = config.device_id;
    this.compact = config.compact === true;
  }

  getCardSize(): number {
    return this.compact ? 5 : 18;
  }

  getGridOptions() {
    return { columns: 12, min_columns: 9 };
  }

  override connectedCallback(): void {
    super.connectedCallback();
    let seconds = 0;
    this.timer = setInterval(() => {
      const resting = this.feed?.battery?.progress?.by === "seconds";
      if (++seconds % REDRAW_EVERY_S === 0 || resting) this.redraw();
    }, 1000);
    this.redraw();
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    clearInterval(this.timer);
    this.feed?.close();
    this.feed = this.question = undefined;
  }

  private redraw = (): void => {
    this.stale = true;
    this.requestUpdate();
  };

  /** `hass` changes with every state in the house. */
  protected override shouldUpdate(changed: PropertyValues): boolean {
    const now = this.hass;
    const old: Hass | undefined = changed.get("hass");
    if (!now || !this.isConnected) return false;
    if (this.stale || !old || changed.size > 1) return true;
    const watched = ["localize", "locale", "entities", "devices"] as const;
    return (
      watched.some((part) => old[part] !== now[part]) ||
      Object.values(this.entities).some((id) => old.states[id] !== now.states[id])
    );
  }

  protected override willUpdate(changed: PropertyValues): void {
    const { hass, deviceId } = this;
    if (!hass) return;
    fetchWords(hass.language)?.then(this.redraw);
    const { reader } = new Words(hass.language, hass);
    const moved = this.feed?.deviceId !== deviceId;
    if (moved) {
      this.feed?.close();
      this.feed = deviceId ? new Feed(hass.connection, deviceId, reader, this.redraw) : undefined;
      this.question = undefined;
    }
    this.feed?.readAs(reader);
    if (moved || (changed.has("hass") && changed.get("hass")?.entities !== hass.entities)) {
      this.entities = entitiesOf(hass, deviceId);
    }
    // A question lapses once it is moot, so that it does not come back unasked.
    const balancing = hass.states[this.entities.active_balance ?? ""]?.state === "on";
    const moot = balancing || !this.feed?.battery?.online;
    if (moot && this.question?.topic !== "report") this.question = undefined;
    this.stale = false;
  }

  protected override updated(): void {
    if (this.shown || !this.renderRoot.querySelector(".advice")) return;
    this.shown = true;
    this.dispatchEvent(new Event("battery-shown", { bubbles: true }));
  }

  protected override render() {
    const { hass, feed } = this;
    // Until the words of another language arrive, what is unfolded stays so.
    if (!hass || fetchWords(hass.language)) return noChange;
    const words = new Words(hass.language, hass);
    const device = feed && hass.devices[feed.deviceId];
    const name = nameOf(device);
    const trouble = !feed ? "choose" : feed.trouble && (device ? feed.trouble : "not_found");
    const battery = trouble === "not_found" ? undefined : feed?.battery;
    const remark = trouble ? notice(words.say(trouble)) : nothing;
    if (!feed || !battery) return html`<ha-card><h2>${name}</h2>${remark}</ha-card>`;
    const numbered = (number?: number) => battery.packs.find((each) => each.number === number);
    const pack = numbered(this.pack) ?? numbered(battery.advice.pack);
    const picture = pack && capacity(pack.capacity, this.packs(battery, pack, words), words);
    if (this.compact) {
      return html`<ha-card>
        <a href="${PAGE}?device=${feed.deviceId}" aria-label="${name}: ${words.say("details")}"></a>
        ${advice(name, battery, picture, nothing, words)}${trouble ? remark : status(battery, false, words)}
      </ha-card>`;
    }
    const panel = this.panel(hass, name, words);
    const body = this.body(panel, feed, battery, pack, words);
    const more = [evidence(battery, words), trouble ? nothing : action(battery, panel, words)];
    return html`<ha-card>
      ${advice(name, battery, picture, more, words)}${status(battery, true, words)}${remark}
      ${this.folded ? html`<details><summary>${words.say("details")}</summary>${body}</details>` : body}
    </ha-card>`;
  }

  /** One choice of pack holds for the whole card. The compact card only names its pack. */
  private packs({ packs }: Battery, shown: Pack, words: Words) {
    if (packs.length < 2 || !packs.some((each) => each.capacity.bar)) return undefined;
    const named = (pack: number) => words.say("pack", { pack });
    if (this.compact) return html`<p><b>${named(shown.number)}</b></p>`;
    const options = packs.map(({ number }) => ({
      value: number,
      label: packs.length > 3 && number !== shown.number ? `${number}` : named(number),
    }));
    return choices(words.say("packs"), options, shown.number, this.showPack);
  }

  private showPack = (pack: number): void => {
    this.pack = pack;
  };

  private body(panel: Panel, feed: Feed, battery: Battery, pack: Pack | undefined, words: Words) {
    const showSource = (source: Source) => {
      this.source = source;
    };
    // Until the capacity is measured, the voltages are all that there is to see, and take a column.
    const measured = battery.packs.some((each) => each.capacity.health);
    const buttons = feed.trouble ? nothing : controls(battery, panel, words);
    return html`<div class="body">
      <div>
        ${phase(battery, (performance.now() - feed.receivedAt) / 1000, words)}
        ${pack && [months(pack.capacity, words), places(pack.capacity, words)]}
        ${comparison(battery, words)}
        ${measured ? nothing : buttons}
      </div>
      <div>
        ${measured ? buttons : nothing}
        <details class="millivolts" ?open=${!measured}>
          <summary>${words.say("millivolts")}</summary>
          ${summary(battery, words)}
          ${cells(battery, this.source, showSource, words)}
          ${history(battery, feed.history, this.pack, this.showPack, words)}
        </details>
      </div>
    </div>`;
  }

  private panel(hass: Hass, name: string, words: Words): Panel {
    return {
      question: this.question,
      admin: hass.user?.is_admin === true,
      readOnly: this.feed?.readOnly === true,
      ask: (question) => this.ask(question),
      state: (key) => {
        const state = hass.states[this.entities[key] ?? ""]?.state;
        return state === "unavailable" ? undefined : state;
      },
      call: (key, action, data) => {
        const id = this.entities[key] ?? "";
        // Home Assistant shows a refusal itself.
        hass
          .callService(id.split(".")[0] ?? "", action, { entity_id: id, ...data })
          .catch(() => {});
      },
      file: (wanted) =>
        fetchFile(hass, this.deviceId ?? "", name, wanted).catch(() => {
          const detail = { message: words.say("file_failed") };
          this.dispatchEvent(
            new CustomEvent("hass-notification", { detail, bubbles: true, composed: true }),
          );
        }),
    };
  }

  /** The focus follows a question, and returns to the control that raised it. */
  private async ask(question?: Question): Promise<void> {
    const target = question ? ".confirm" : `#${this.question?.from}`;
    this.question = question;
    await this.updateComplete;
    this.renderRoot.querySelector<HTMLElement>(target)?.focus();
  }
}
