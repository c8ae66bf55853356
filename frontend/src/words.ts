import { DOMAIN, type Hass } from "./hass";
import type en from "./locales/en.json";
import { battery, choose, compact, description } from "./locales/en.json";
import type { Bounds } from "./types";

export type Key = keyof typeof en;

type Locale = Partial<Record<Key, string>>;

// Every page of Home Assistant loads the bundle, so a card fetches its words once it is shown.
const LANGUAGES = ["de", "en", "es", "fr", "nl"];
// The picker and the editor cannot wait for theirs.
const AT_HAND: Locale = { battery, choose, compact, description };
const RETRY_MS = 5000;
const locales: Record<string, Locale> = {};
const fetches: Record<string, Promise<void> | undefined> = {};
const codeOf = (language: string) =>
  LANGUAGES.find((each) => each === language.split("-")[0]) ?? "en";

/** Return a promise if the language's words have yet to arrive. Ask again once it settles. */
export function fetchWords(language: string): Promise<void> | undefined {
  const code = codeOf(language);
  if (code in locales) return undefined;
  fetches[code] ??= fetch(`/${DOMAIN}/locales/${code}.json`, { cache: "no-cache" })
    .then(async (reply) => {
      locales[code] = await reply.json();
    })
    .catch(async () => {
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      fetches[code] = undefined;
    });
  return fetches[code];
}

// A locale that writes numbers as each choice in the user's profile does.
const NUMBER_FORMATS: Record<string, string> = {
  comma_decimal: "en",
  decimal_comma: "de",
  space_comma: "fr",
  quote_decimal: "de-CH",
  system: navigator.language,
  none: "en",
};
const DATE_ORDERS: Record<string, string[]> = {
  DMY: ["day", "month", "year"],
  MDY: ["month", "day", "year"],
  YMD: ["year", "month", "day"],
};
const HOUR_CYCLES: Record<string, "h12" | "h23"> = { 12: "h12", 24: "h23" };

/** What the integration needs to write its sentences for this user. */
export interface Reader {
  language: string;
  decimal_mark: string;
}

/** Text, numbers and times as the user wants them. */
export class Words {
  constructor(
    private readonly language: string,
    private readonly hass?: Hass,
  ) {}

  get reader(): Reader {
    return { language: this.language, decimal_mark: this.number(0.5, 1).includes(",") ? "," : "." };
  }

  say(key: Key, values: Record<string, string | number> = {}): string {
    const text = locales[codeOf(this.language)]?.[key] ?? AT_HAND[key] ?? "";
    return text.replace(/{(\w+)}/g, (_, name) => String(values[name]));
  }

  /** One of the integration's own translations, so that the card and the entities agree. */
  entity(path: string): string {
    const text = this.hass?.localize(`component.${DOMAIN}.entity.${path}`);
    return text || (path.split(".").findLast((part) => part !== "name") ?? "").replace(/_/g, " ");
  }

  state(sensor: string, state: string): string {
    return this.entity(`sensor.${sensor}.state.${state}`);
  }

  number(value: number, digits = 0): string {
    const format = this.hass?.locale.number_format ?? "";
    return value.toLocaleString(NUMBER_FORMATS[format] ?? this.language, {
      minimumFractionDigits: digits,
      maximumFractionDigits: digits,
      useGrouping: false,
    });
  }

  amount(value: number, unit: string, digits = 0): string {
    return `${this.number(value, digits)}\u00a0${unit}`;
  }

  range({ low, high }: Bounds): string {
    return [low, high].map((each) => this.number(each, 1)).join(low < 0 ? " … " : "–");
  }

  volts(mv: number, digits = 3): string {
    return this.amount(mv / 1000, "V", digits);
  }

  /** In one unit, since none of these is exact. A lower bound is never rounded up. */
  duration(hours: number, round = Math.round): string {
    const [value, unit] =
      hours < 1.5 ? [hours * 60, "minute"] : hours < 72 ? [hours, "hour"] : [hours / 24, "day"];
    return round(value).toLocaleString(this.language, {
      style: "unit",
      unit,
      unitDisplay: "short",
    });
  }

  ago(time: string | number): string {
    const minutes = (Date.now() - new Date(time).getTime()) / 60_000;
    if (minutes < 1) return this.say("just_now");
    const hours = minutes / 60;
    const [value, unit]: [number, Intl.RelativeTimeFormatUnit] =
      hours < 1 ? [minutes, "minute"] : hours < 48 ? [hours, "hour"] : [hours / 24, "day"];
    return new Intl.RelativeTimeFormat(this.language).format(-Math.floor(value), unit);
  }

  date(time: string, withTime = false): string {
    const day = this.day(new Date(time));
    return withTime ? `${day}, ${this.clock(new Date(time))}` : day;
  }

  month(time: string): string {
    return this.format("date_format", { month: "short", year: "numeric" }).format(new Date(time));
  }

  private day(time: Date): string {
    const order = DATE_ORDERS[this.hass?.locale.date_format ?? ""];
    if (!order) {
      const year = time.getFullYear() === new Date().getFullYear() ? undefined : "numeric";
      return this.format("date_format", { day: "numeric", month: "short", year }).format(time);
    }
    // As Home Assistant does it: the chosen order, with the language's own separator.
    const parts = this.format("date_format", {}).formatToParts(time);
    const part = (type: string) => parts.find((each) => each.type === type)?.value;
    return order.map(part).join(part("literal"));
  }

  private clock(time: Date): string {
    const hourCycle = HOUR_CYCLES[this.hass?.locale.time_format ?? ""];
    return this.format("time_format", { timeStyle: "short", hourCycle }).format(time);
  }

  private format(choice: "date_format" | "time_format", options: Intl.DateTimeFormatOptions) {
    const { locale, config } = this.hass ?? {};
    return new Intl.DateTimeFormat(locale?.[choice] === "system" ? undefined : this.language, {
      ...options,
      timeZone: locale?.time_zone === "server" ? config?.time_zone : undefined,
    });
  }
}

/** For the picker and the editor, which are given no `hass`. */
export function pageWords(): Words {
  const language = document.documentElement.lang || "en";
  fetchWords(language);
  return new Words(language);
}
