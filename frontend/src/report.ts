// Printing or saving the files that the integration writes: the report, and the exports.
import { DOMAIN, type Hass } from "./hass";
import { Words } from "./words";

// The browser reads the file some time after the click.
const KEEP_MS = 60_000;
// Without it, Excel takes UTF-8 for the system's code page.
const BOM = "\ufeff";

export const EXPORTS = ["evidence", "readings"] as const;

/** The report is printed or saved, and an export is saved. */
export type Wanted = "print" | "save" | (typeof EXPORTS)[number];

export async function fetchFile(hass: Hass, deviceId: string, name: string, wanted: Wanted) {
  const print = wanted === "print";
  const part = print || wanted === "save" ? undefined : wanted;
  const { html, csv } = await hass.callWS<{ html: string; csv: string }>({
    type: `${DOMAIN}/${part ? "export" : "report"}`,
    part,
    device_id: deviceId,
    ...new Words(hass.language, hass).reader,
  });
  const [content, type, download] = part
    ? [BOM + csv, "text/csv", `${name} ${part}.csv`]
    : [html, "text/html", `${name}.html`];
  const url = URL.createObjectURL(new Blob([content], { type }));
  const carrier = document.createElement(print ? "iframe" : "a");
  carrier.style.cssText = "position:fixed;width:0;height:0;border:0";
  if (carrier instanceof HTMLIFrameElement) {
    carrier.onload = () => carrier.contentWindow?.print();
    carrier.src = url;
  } else {
    Object.assign(carrier, { href: url, download, target: "_blank" });
  }
  document.body.append(carrier);
  if (!print) carrier.click();
  setTimeout(() => {
    carrier.remove();
    URL.revokeObjectURL(url);
  }, KEEP_MS);
}
