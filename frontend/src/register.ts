import { BalanceCard } from "./card";
import { batteryOf, type Hass } from "./hass";
import { BalancePage } from "./page";
import { pageWords } from "./words";

const TAG = "marstek-balance-card";

declare global {
  interface Window {
    customCards?: object[];
  }
}

/** The "Add card" dialog opens on entities, and asks each card what it offers for one. */
function getEntitySuggestion(hass: Hass, entityId: string) {
  const config = { type: `custom:${TAG}`, device_id: batteryOf(hass, entityId) };
  const compact = { label: pageWords().say("compact"), config: { ...config, compact: true } };
  return config.device_id ? [compact, { config }] : null;
}

// After an update, an open page is offered the new version as well.
if (!customElements.get(TAG)) {
  customElements.define(TAG, BalanceCard);
  window.customCards ??= [];
  window.customCards.push({
    type: TAG,
    name: "Marstek Balance",
    preview: true,
    getEntitySuggestion,
    get description() {
      return pageWords().say("description");
    },
  });
}
if (!customElements.get("marstek-balance-page")) {
  customElements.define("marstek-balance-page", BalancePage);
}
