// The part of Home Assistant's frontend that the card relies on.

export const DOMAIN = "marstek_balance";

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

export interface Hass {
  connection: Connection;
  language: string;
  locale: { number_format: string; time_zone: string };
  config: { time_zone: string };
  states: Record<string, { state: string }>;
  entities: Record<string, Entity>;
  devices: Record<string, { name: string | null; name_by_user: string | null }>;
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

export function firstBattery(hass: Hass): string | undefined {
  return Object.values(hass.entities).find(
    (each) => each.platform === DOMAIN && each.translation_key === "integration_status",
  )?.device_id;
}
