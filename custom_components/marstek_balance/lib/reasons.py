"""Why something ended or did not start. These values are shown to the owner."""

from enum import StrEnum


class Reason(StrEnum):
    """Every stated reason."""

    # Charge inhibits: no charge is commanded while one holds.
    IMPOSSIBLE_VALUES = "impossible_values"
    FROZEN_VALUES = "frozen_values"
    FAULT = "fault"
    FIRMWARE_UPDATE = "firmware_update"
    BMS_SILENT = "bms_silent"
    TOO_COLD = "too_cold"
    TOO_HOT = "too_hot"
    BACKUP_IN_USE = "backup_in_use"

    # A battery that is watched through entities cannot be seen.
    ENTITY_UNAVAILABLE = "entity_unavailable"
    ENTITY_REMOVED = "entity_removed"
    NOT_LFP = "not_lfp"
    TOO_MANY_VALUES = "too_many_values"

    # Its values can be seen, but not all be believed.
    STRAY_CELL = "stray_cell"
    VALUES_DISAGREE = "values_disagree"

    # Custody of the battery was lost, or never had.
    OTHER_CONTROLLER = "other_controller"
    MODE_CHANGED = "mode_changed"
    CONTROL_LOST = "control_lost"
    TARGET_CHANGED = "target_changed"
    HANDING_BACK = "handing_back"
    LINK_LOST = "link_lost"
    WRITE_REFUSED = "write_refused"
    STORAGE_FAILED = "storage_failed"
    DISK_STALLED = "disk_stalled"
    UNKNOWN_WORK_MODE = "unknown_work_mode"

    # A rest gave no reading.
    NOT_CHARGED_TO_TOP = "not_charged_to_top"
    ALREADY_FULL = "already_full"
    REST_BROKEN_BY_CURRENT = "rest_broken_by_current"
    REST_BROKEN_BY_GAP = "rest_broken_by_gap"

    # A phase ended.
    READING_TAKEN = "reading_taken"
    SWITCHED_OFF = "switched_off"
    HOUSE_NEEDS_BATTERY = "house_needs_battery"
    PV_CHARGING = "pv_charging"
    BEGAN_TOO_EARLY = "began_too_early"
    NEXT_PACK = "next_pack"
    CHARGE_REFUSED = "charge_refused"
    CHARGE_CAPPED = "charge_capped"
    DISCHARGE_CAPPED = "discharge_capped"
    EXPIRED = "expired"
    TIME_LIMIT = "time_limit"
    FULL = "full"
    NO_CUT_OFF = "no_cut_off"
    BALANCING = "balancing"
    BALANCED = "balanced"
    DISCHARGE_REFUSED = "discharge_refused"
    SOC_SLID = "soc_slid"
    LIMITED = "limited"
    REQUEST_ENDED = "request_ended"
    NO_GAIN = "no_gain"

    # A run waits.
    NEEDS_DISCHARGE = "needs_discharge"
    NOT_FULL = "not_full"
    NO_SUN = "no_sun"
    NO_GRID_VALUE = "no_grid_value"
    DAILY_HOURS_USED = "daily_hours_used"
    FULL_CHARGE = "full_charge"


# Someone else wants the battery.
YIELDED = frozenset(
    {
        Reason.OTHER_CONTROLLER,
        Reason.MODE_CHANGED,
        Reason.CONTROL_LOST,
        Reason.TARGET_CHANGED,
    }
)
# These end work once they have lasted, unless it is only waiting for its turn.
BATTERY_TROUBLE = frozenset({Reason.FAULT, Reason.BMS_SILENT})
# These end a run or a full charge at once. It waits out any other reason.
FATAL = YIELDED | {Reason.STORAGE_FAILED, Reason.UNKNOWN_WORK_MODE}
