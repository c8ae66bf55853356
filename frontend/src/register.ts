import { BalanceCard } from "./card";
import { pageWords } from "./words";

const TAG = "marstek-balance-card";

declare global {
  interface Window {
    customCards?: object[];
  }
}

// After an update, an open page is offered the new version as well.
if (!customElements.get(TAG)) {
  customElements.define(TAG, BalanceCard);
  window.customCards ??= [];
  window.customCards.push({
    type: TAG,
    name: "Marstek Balance",
    preview: true,
    get description() {
      return pageWords().say("description");
    },
  });
}
