// Printing or saving the report for the dealer, which the integration writes.
import { DOMAIN, type Hass } from "./hass";
import { Words } from "./words";

// The browser reads the file some time after the click.
const KEEP_MS = 60_000;

export async function report(hass: Hass, deviceId: string, name: string, print: boolean) {
  const { html } = await hass.callWS<{ html: string }>({
    type: `${DOMAIN}/report`,
    device_id: deviceId,
    ...new Words(hass.language, hass).reader,
  });
  const url = URL.createObjectURL(new Blob([html], { type: "text/html" }));
  const carrier = document.createElement(print ? "iframe" : "a");
  carrier.style.cssText = "position:fixed;width:0;height:0;border:0";
  if (carrier instanceof HTMLIFrameElement) {
    carrier.onload = () => carrier.contentWindow?.print();
    carrier.src = url;
  } else {
    Object.assign(carrier, { href: url, download: `${name}.html`, target: "_blank" });
  }
  document.body.append(carrier);
  if (!print) carrier.click();
  setTimeout(() => {
    carrier.remove();
    URL.revokeObjectURL(url);
  }, KEEP_MS);
}
