import { DOMAIN, type Hass } from "./hass";
import en from "./locales/en.json";

export type Key = keyof typeof en;

// English is part of the bundle. The others are fetched by those who read them.
const TRANSLATED = ["de", "es", "fr", "nl"];
const locales: Record<string, Partial<Record<Key, string>>> = {};
const fetches: Record<string, Promise<void>> = {};
const primary = (language: string) => language.split("-")[0] ?? "";

/** Return a promise if the language's words have yet to arrive. */
export function fetchWords(language: string): Promise<void> | undefined {
  const code = primary(language);
  if (code in locales || !TRANSLATED.includes(code)) return undefined;
  fetches[code] ??= fetch(`/${DOMAIN}/locales/${code}.json`, { cache: "no-cache" })
    .then((reply) => reply.json())
    .catch(() => ({}))
    .then((words) => {
      locales[code] = words;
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
};

/** Text, numbers and times as the user wants them. */
export class Words {
  constructor(
    private readonly language: string,
    private readonly hass?: Hass,
  ) {}

  say(key: Key, values: Record<string, string | number> = {}): string {
    const text = locales[primary(this.language)]?.[key] ?? en[key];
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
    const onServer = this.hass?.locale.time_zone === "server";
    const thisYear = new Date(time).getFullYear() === new Date().getFullYear();
    return new Date(time).toLocaleString(this.language, {
      day: "numeric",
      month: "short",
      year: thisYear ? undefined : "numeric",
      timeZone: onServer ? this.hass?.config.time_zone : undefined,
      ...(withTime && { hour: "numeric", minute: "2-digit" }),
    });
  }
}

/** For the picker and the editor, which are given no `hass`. */
export function pageWords(): Words {
  const language = document.documentElement.lang || "en";
  fetchWords(language);
  return new Words(language);
}
