import { type Connection, DOMAIN } from "./hass";
import type { Battery, News, Point } from "./types";
import type { Reader } from "./words";

const RETRY_MS = 5000;

/** Follows one battery until it is closed, through restarts of Home Assistant. */
export class Feed {
  battery?: Battery;
  history: Point[] = [];
  /** Why there is no battery, or why it is as last heard of. */
  trouble?: "not_found" | "not_loaded";
  readOnly = false;
  receivedAt = 0;
  private leave?: () => Promise<void>;
  private retry?: number;
  private attempt = 0;

  constructor(
    private readonly connection: Connection,
    readonly deviceId: string,
    private reader: Reader,
    private readonly changed: () => void,
  ) {
    connection.addEventListener("ready", this.open);
    connection.addEventListener("disconnected", this.lose);
    if (connection.connected) this.open();
  }

  /** Subscribe again if the sentences are wanted otherwise. The old ones stand until then. */
  readAs(reader: Reader): void {
    if (JSON.stringify(reader) === JSON.stringify(this.reader)) return;
    this.reader = reader;
    this.leave?.().catch(() => {});
    if (this.connection.connected) this.open();
  }

  close(): void {
    this.connection.removeEventListener("ready", this.open);
    this.connection.removeEventListener("disconnected", this.lose);
    this.leave?.().catch(() => {});
    this.forget();
  }

  private forget(): void {
    this.attempt++;
    this.leave = undefined;
    clearTimeout(this.retry);
  }

  // The subscription has gone with the socket, and its number will be given to another.
  private lose = (): void => {
    this.forget();
    this.receive({ battery: null });
  };

  // The connection's own resubscription tries once, which can be before the integration is up.
  private open = async (): Promise<void> => {
    this.forget();
    const attempt = this.attempt;
    try {
      const leave = await this.connection.subscribeMessage(
        this.receive,
        { type: `${DOMAIN}/subscribe`, device_id: this.deviceId, ...this.reader },
        { resubscribe: false },
      );
      if (attempt === this.attempt) this.leave = leave;
      else await leave();
    } catch (error) {
      if (attempt !== this.attempt) return;
      const gone = (error as { code?: string } | undefined)?.code === "not_found";
      this.trouble = gone ? "not_found" : "not_loaded";
      if (!gone) this.retry = setTimeout(this.open, RETRY_MS);
      this.changed();
    }
  };

  private receive = ({ battery, history, read_only }: News): void => {
    if (battery) {
      this.battery = battery;
      this.trouble = undefined;
      this.receivedAt = performance.now();
    } else if (battery === null) {
      this.trouble = "not_loaded";
      this.battery &&= withoutLiveValues(this.battery);
    }
    this.history = history ?? this.history;
    this.readOnly = read_only ?? this.readOnly;
    this.changed();
  };
}

/** The readings stay true while nothing is heard; the rest may not. */
function withoutLiveValues(battery: Battery): Battery {
  const packs = battery.packs.map((pack) => ({ ...pack, live: null }));
  const unknown = { soc: null, power_w: null, reason: null, progress: null, run: null };
  return { ...battery, ...unknown, status: "", faults: "", online: false, packs };
}
