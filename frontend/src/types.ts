// What custom_components/marstek_balance/panel/ sends.

export const BANDS = ["green", "yellow", "orange", "red"] as const;

export interface Point {
  time: string;
  pack: number;
  delta_mv: number;
  status: (typeof BANDS)[number];
  kind: "taper" | "cut_off" | "solar" | "tail";
}

export interface Voltages {
  max_mv: number;
  min_mv: number;
  cells_mv: number[];
}

export type Reading = Point & Voltages;

export interface Bounds {
  low: number;
  value: number;
  high: number;
}

/** From where to where, in percent of the bar's length. */
export type Span = [number, number];

export interface Capacity {
  /** That of `health`, `usable` and `months`. All else is in percent. */
  unit: "%" | "Ah";
  health: Bounds | null;
  /** With an unknown imbalance, the most that it can be. */
  usable: number | null;
  imbalance: Bounds | null;
  lost: Bounds | null;
  weak_cell: boolean;
  bar: { ends: [number, number, number]; imbalance: Span | null; health: Span | null } | null;
  measured_at: string | null;
  months: { time: string; value: number }[];
  yearly_loss: Bounds | null;
  usual_yearly_loss: [number, number];
  /** What each can still take when the pack is full, and still holds when it is empty. */
  cells: { room: number; left: number }[];
  suspect: number | null;
}

export interface Pack {
  number: number;
  capacity: Capacity;
  live: (Voltages & { age_min: number }) | null;
  reading: Reading | null;
}

export interface Progress {
  by: "seconds" | "mv" | "soc";
  start: number;
  now: number;
  end: number;
  minutes?: number | null;
}

export interface Run {
  phase:
    | "waiting"
    | "approach"
    | "charge"
    | "rest"
    | "discharge"
    | "deep_discharge"
    | "top_off"
    | "final_discharge";
  pack: number | null;
  /** Whether it goes on day and night. */
  continuous: boolean;
  target_mv: number;
  progress: number | null;
  hours: number;
  bleed_hours: number;
  drawn_kwh: number;
}

export type Advice =
  | "nothing_to_do"
  | "learning"
  | "worn"
  | "full_charge_due"
  | "balance"
  | "ask_dealer"
  | "check_battery";

export interface Comparison {
  started: string;
  running: boolean;
  changes: {
    sensor: "imbalance" | "cell_delta" | "usable_energy";
    pack: number | null;
    before: number | null;
    after: number | null;
  }[];
}

export interface Battery {
  status: string;
  reason: string | null;
  online: boolean;
  hand_back_pending: boolean;
  unreachable_since: string | null;
  endings: { of: "run" | "taper"; time: string; reason: string }[];
  soc: number | null;
  power_w: number | null;
  single_cells: boolean;
  bands_mv: [number, number, number];
  reading: Reading | null;
  trend: "rising" | "stable" | "falling" | null;
  advice: {
    state: Advice;
    message: string;
    pack: number;
    remedy: string;
    action: "active_balance" | "balance_in_surplus" | "full_charge" | "options" | "report" | null;
    seen: [need: string, seen: boolean][];
  };
  /** Those that are raised now, before they have lasted and become the advice. */
  faults: string;
  comparison: Comparison | null;
  imbalance: {
    low: number;
    percent: number | null;
    high: number | null;
    measured_at: string | null;
    expected: number | null;
    /** The measured bleed current, between its bounds. */
    bleed_ma: [number, number, number] | null;
  };
  controllable: boolean;
  packs: Pack[];
  progress: Progress | null;
  run: Run | null;
  time_left: { hours: number; lower_bound: boolean } | null;
  full_charge: boolean;
  start: {
    fill_kwh: number | null;
    run_w: number;
    full_charge_w: number;
    target_mv: number;
    hold_hours: number;
    others_w: number;
    full: boolean;
    hours_per_day: number;
    prospect: string;
  };
}

/** Only what has changed. The battery is null while its entry is not loaded. */
export interface News {
  battery?: Battery | null;
  history?: Point[];
  /** Whether the user may control none of the battery's entities. */
  read_only?: boolean;
}
