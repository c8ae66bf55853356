// The part of Home Assistant's frontend that the card relies on.

export const DOMAIN = "marstek_balance";
export const PAGE = "/marstek-balance";

export interface Connection {
  connected: boolean;
  subscribeMessage<T>(
    receive: (event: T) => void,
    message: object,
    options: { resubscribe: boolean },
  ): Promise<() => Promise<void>>;
  addEventListener(type: "ready" | "disconnected", listener: () => void): void;
  removeEventListener(type: "ready" | "disconnected", listener: () => void): void;
}

interface Entity {
  entity_id: string;
  device_id?: string;
  platform?: string;
  translation_key?: string;
}

interface Device {
  id: string;
  name: string | null;
  name_by_user: string | null;
  identifiers: [string, string][];
  via_device_id: string | null;
  disabled_by: string | null;
}

export interface Hass {
  connection: Connection;
  language: string;
  locale: { number_format: string; date_format: string; time_format: string; time_zone: string };
  config: { time_zone: string };
  states: Record<string, { state: string }>;
  entities: Record<string, Entity>;
  devices: Record<string, Device>;
  user?: { is_admin: boolean };
  callWS<T>(message: object): Promise<T>;
  localize(key: string): string;
  callService(domain: string, action: string, data: object): Promise<unknown>;
}

/** Return a battery's entity ids by key. An owner may have renamed or disabled any of them. */
export function entitiesOf(hass: Hass, deviceId?: string): Record<string, string> {
  const own = Object.values(hass.entities).filter(
    (each) => each.platform === DOMAIN && each.device_id === deviceId,
  );
  return Object.fromEntries(own.map((each) => [each.translation_key, each.entity_id]));
}

export const nameOf = (device?: Device) =>
  device?.name_by_user || device?.name || "Marstek Balance";

/** Return the batteries' device ids, by name. A pack is a device too, behind its battery. */
export function batteries(hass: Hass): string[] {
  return Object.values(hass.devices)
    .filter((each) => each.identifiers.some(([domain]) => domain === DOMAIN))
    .filter((each) => !each.via_device_id && !each.disabled_by)
    .sort((one, other) => nameOf(one).localeCompare(nameOf(other)))
    .map((each) => each.id);
}

export function batteryOf(hass: Hass, entityId: string): string | undefined {
  const entity = hass.entities[entityId];
  const device = entity?.platform === DOMAIN ? hass.devices[entity.device_id ?? ""] : undefined;
  return device?.via_device_id ?? device?.id;
}
