// Every battery with its card, for those who build no dashboard.
import { html, LitElement, nothing, unsafeCSS } from "lit";
import { batteries, DOMAIN, type Hass } from "./hass";
import styles from "./styles/page.css";
import { fetchWords, Words } from "./words";

const NAVIGATIONS = ["location-changed", "popstate"];

export class BalancePage extends LitElement {
  static override styles = unsafeCSS(styles);
  static override properties = {
    hass: { attribute: false },
    narrow: { attribute: false },
    linked: { state: true },
  };

  declare hass?: Hass;
  declare narrow?: boolean;
  /** The battery that the address names. */
  declare private linked: string | null;

  override connectedCallback(): void {
    super.connectedCallback();
    for (const type of NAVIGATIONS) addEventListener(type, this.followLink);
    this.followLink();
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    for (const type of NAVIGATIONS) removeEventListener(type, this.followLink);
  }

  private followLink = (): void => {
    const linked = new URLSearchParams(location.search).get("device");
    if (linked === this.linked) return;
    this.linked = linked;
    this.showLinked();
  };

  /** Each card that gets its battery grows, and moves those after it. */
  private showLinked = async (): Promise<void> => {
    await this.updateComplete;
    requestAnimationFrame(() => this.renderRoot.querySelector(".linked")?.scrollIntoView());
  };

  protected override render() {
    const { hass, linked } = this;
    if (!hass) return nothing;
    fetchWords(hass.language)?.then(() => this.requestUpdate());
    const words = new Words(hass.language, hass);
    const ids = batteries(hass);
    const add = `/config/integrations/dashboard/add?domain=${DOMAIN}`;
    const card = (id: string) =>
      html`<marstek-balance-card class=${id === linked ? "linked" : ""} .hass=${hass} .deviceId=${id}
        .folded=${ids.length > 1 && id !== linked}></marstek-balance-card>`;
    return html`<header>
        <ha-menu-button .hass=${hass} .narrow=${this.narrow}></ha-menu-button>
        <h1>Marstek Balance</h1>
      </header>
      <main @battery-shown=${this.showLinked}>
        ${ids.map(card)}
        <p>
          ${ids.length ? nothing : words.say("no_batteries")}
          ${hass.user?.is_admin ? html`<a href=${add}>${words.say("add_battery")}</a>` : nothing}
        </p>
      </main>`;
  }
}
