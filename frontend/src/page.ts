// Every battery with its card, for those who build no dashboard.
import { html, LitElement, nothing, unsafeCSS } from "lit";
import { batteries, DOMAIN, type Hass } from "./hass";
import styles from "./styles/page.css";
import { fetchWords, Words } from "./words";

export class BalancePage extends LitElement {
  static override styles = unsafeCSS(styles);
  static override properties = { hass: { attribute: false }, narrow: { attribute: false } };

  declare hass?: Hass;
  declare narrow?: boolean;

  protected override render() {
    const { hass } = this;
    if (!hass) return nothing;
    fetchWords(hass.language)?.then(() => this.requestUpdate());
    const words = new Words(hass.language, hass);
    const ids = batteries(hass);
    const add = `/config/integrations/dashboard/add?domain=${DOMAIN}`;
    return html`<header>
        <ha-menu-button .hass=${hass} .narrow=${this.narrow}></ha-menu-button>
        <h1>Marstek Balance</h1>
      </header>
      <main>
        ${ids.map((id) => html`<marstek-balance-card .hass=${hass} .deviceId=${id} .folded=${ids.length > 1}></marstek-balance-card>`)}
        <p>
          ${ids.length ? nothing : words.say("no_batteries")}
          ${hass.user?.is_admin ? html`<a href=${add}>${words.say("add_battery")}</a>` : nothing}
        </p>
      </main>`;
  }
}
