"""The stages of a charge, and why each ends.

    bulk, soc_reset, reading --(level, held, not_reached, time_limit)--> float
    float --(used, uneven, time_limit)--> bulk
    bulk, float --(due)--> soc_reset, reading --(expired)--> bulk
    bulk, float --(due)--> balancing --(level, time_limit)--> float
    soc_reset, reading, balancing --(switched_off)--> bulk

The figures of bulk and float are those of dbus-serialbattery's defaults.
"""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from enum import StrEnum

from ...recipe import BALANCED_MV, HOUR_S, PLATEAU_MV
from ...settings import Settings
from .cells import Cells

# The pack is at the top this close to its target, once the current has fallen.
AT_TOP_WITHIN_MV, TAIL_C_RATE = 15, 0.05
LEVEL_MV, UNEVEN_MV = 10, 80
# The time at the top: with level cells or at 3.55 V, and otherwise.
SHORT_HOLD_S, LONG_HOLD_S = 900, 2 * HOUR_S
# The time for which a full pack may stay short of its target.
SHORT_OF_TOP_S, FULL_FROM_MV = 3 * HOUR_S, 3385
# A reading needs a minute without current, and a slow source must show that.
READING_REST_S = 300
WAITS_FOR_SUN, LONGEST_FLOAT = timedelta(days=3), timedelta(days=30)
UNEVEN_EVERY = timedelta(days=1)
# Without any SOC, a pack that is this low has left the upper plateau.
USED_UNDER_MV = 3270
LEAVE_FLOAT_AFTER_S = 60

# Most BMSs set their SOC to 100 % by this voltage, and it is well into the knee.
HIGH_MV = 3550
# Balancers start at 3.40 to 3.45 V, and the highest cell is held over that.
BALANCING_MV = 3480
ABSORPTION_MV, ABSORPTION_RANGE_MV = 3450, (3400, HIGH_MV)
FLOAT_MV, FLOAT_RANGE_MV = 3375, (3300, 3450)
# No pack is as low as this, and no cell as high.
_PACK_FROM_V = 5
# A pack's voltage is typed to a tenth of a volt.
_ROUNDED_BY_MV = 50


class ChargeStage(StrEnum):
    """The stages of a charge."""

    BULK = "bulk"
    SOC_RESET = "soc_reset"
    READING = "reading"
    BALANCING = "balancing"
    FLOAT = "float"


class StageEnd(StrEnum):
    """Why a stage ended."""

    LEVEL = "level"
    HELD = "held"
    NOT_REACHED = "not_reached"
    TIME_LIMIT = "time_limit"
    EXPIRED = "expired"
    USED = "used"
    UNEVEN = "uneven"
    DUE = "due"
    SWITCHED_OFF = "switched_off"


_HIGH = (ChargeStage.SOC_RESET, ChargeStage.READING)


@dataclass(frozen=True, slots=True)
class Lowered:
    """A current limit, and the SOC at which it last fell."""

    amperes: float
    soc: float | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Restraint:
    """What the cells have lowered the limits to. A restart must not undo that."""

    charge: Lowered | None = None
    discharge: Lowered | None = None
    cap_mv: float | None = None
    # Whether the cap stands in for a current limit that the inverter passes.
    brakes: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class Charger:
    """Where the charge stands. It is stored."""

    stage: ChargeStage = ChargeStage.BULK
    began: datetime | None = None
    previous: ChargeStage | None = None
    ended_by: StageEnd | None = None
    # The seconds of this stage in which the pack was full, at its target, and level.
    full_s: float = 0
    top_s: float = 0
    level_s: float = 0
    # For how long float has had a reason to end.
    leaving_s: float = 0
    # When the pack was last taken to 3.55 V, or that was tried; and for a reading.
    reset_at: datetime
    reading_at: datetime | None = None
    # When uneven cells last had their time at the top.
    uneven_at: datetime | None = None
    restraint: Restraint = field(default_factory=Restraint)

    @property
    def resting(self) -> bool:
        """Whether the charge is stopped for a reading."""
        return self.stage is ChargeStage.READING and self.top_s >= SHORT_HOLD_S

    def target_mv(self, settings: Settings, count: int) -> float:
        """Return the stage's voltage for one cell."""
        if self.stage is ChargeStage.FLOAT:
            return float_mv(settings, count)
        if self.stage is ChargeStage.BALANCING:
            return max(BALANCING_MV, absorption_mv(settings, count))
        return HIGH_MV if self.stage in _HIGH else absorption_mv(settings, count)


@dataclass(frozen=True, slots=True, kw_only=True)
class Moment:
    """What a stage goes by."""

    cells: Cells
    settings: Settings
    time: datetime
    # Since the last poll.
    seconds: float
    # Whether the highest cell has ended the charge.
    stopped: bool
    # Whether this visit to the top has had its reading.
    read: bool
    # Why the cells are not to be held for a balancing run now.
    no_balancing: StageEnd | None = StageEnd.SWITCHED_OFF


def advance(charger: Charger, at: Moment) -> Charger:
    """Take in a poll."""
    charger = _counted(_with_sound_times(charger, at.time), at)
    if charger.stage is ChargeStage.FLOAT:
        end = _end_of_float(charger, at)
    elif charger.stage is ChargeStage.BULK:
        end = _end_of_bulk(charger)
    elif charger.stage is ChargeStage.BALANCING:
        end = StageEnd.LEVEL if charger.level_s >= SHORT_HOLD_S else at.no_balancing
    else:
        end = _end_of_high_charge(charger, at)
    if end:
        charger = _after(charger, end, at.time)
    # After days without sun, the pack first has to show that it can be filled.
    if charger.stage in _HIGH:
        return charger
    due = None if charger.ended_by is StageEnd.EXPIRED else _due(charger, at)
    if not (due or end or at.no_balancing or charger.stage is ChargeStage.BALANCING):
        due = ChargeStage.BALANCING
    return _begin(charger, due, StageEnd.DUE, at.time) if due else charger


def _with_sound_times(charger: Charger, time: datetime) -> Charger:
    """Fill in the times. One from a clock that was ahead must not hold things up."""
    return replace(
        charger,
        began=min(charger.began or time, time),
        reset_at=min(charger.reset_at, time),
        reading_at=min(charger.reading_at or charger.reset_at, time),
    )


def _counted(charger: Charger, at: Moment) -> Charger:
    """Add up the time at the top. A load only interrupts it."""
    cells, seconds = at.cells, at.seconds
    if charger.stage is ChargeStage.FLOAT:
        leaving = _is_used(at) or _is_uneven(charger, at)
        return replace(charger, leaving_s=charger.leaving_s + seconds if leaving else 0)
    if charger.resting:
        return replace(charger, top_s=charger.top_s + seconds)
    if _is_used(at):
        return replace(charger, full_s=0, top_s=0, level_s=0)
    if cells.discharging or cells.c_rate > TAIL_C_RATE:
        return charger
    top_mv = charger.target_mv(at.settings, cells.count) - AT_TOP_WITHIN_MV
    at_top = at.stopped or cells.highest_mv >= top_mv
    full = at_top or cells.highest_mv >= FULL_FROM_MV
    level = at_top and cells.spread_mv <= LEVEL_MV
    if charger.stage is ChargeStage.BALANCING:
        # Cells that have relaxed to the plateau look level, however far apart they are.
        level = cells.highest_mv >= top_mv and cells.spread_mv <= BALANCED_MV
    return replace(
        charger,
        full_s=charger.full_s + seconds * full,
        top_s=charger.top_s + seconds * at_top,
        level_s=charger.level_s + seconds * level,
    )


def _end_of_bulk(charger: Charger) -> StageEnd | None:
    if charger.level_s >= SHORT_HOLD_S:
        return StageEnd.LEVEL
    if charger.top_s >= LONG_HOLD_S:
        return StageEnd.TIME_LIMIT
    return StageEnd.NOT_REACHED if charger.full_s >= SHORT_OF_TOP_S else None


def _end_of_high_charge(charger: Charger, at: Moment) -> StageEnd | None:
    reading = charger.stage is ChargeStage.READING
    if not (at.settings.reading_days if reading else at.settings.resync_days):
        return StageEnd.SWITCHED_OFF
    if charger.top_s >= SHORT_HOLD_S + READING_REST_S * reading:
        return StageEnd.HELD
    if charger.full_s >= SHORT_OF_TOP_S:
        return StageEnd.NOT_REACHED
    return StageEnd.EXPIRED if _has_passed(WAITS_FOR_SUN, charger.began, at) else None


def _end_of_float(charger: Charger, at: Moment) -> StageEnd | None:
    if charger.leaving_s >= LEAVE_FLOAT_AFTER_S:
        return StageEnd.USED if _is_used(at) else StageEnd.UNEVEN
    overlong = _has_passed(LONGEST_FLOAT, charger.began, at)
    return StageEnd.TIME_LIMIT if overlong else None


def _after(charger: Charger, end: StageEnd, time: datetime) -> Charger:
    if charger.stage is ChargeStage.FLOAT or end in (
        StageEnd.EXPIRED,
        StageEnd.SWITCHED_OFF,
    ):
        if end is StageEnd.UNEVEN:
            charger = replace(charger, uneven_at=time)
        return _begin(charger, ChargeStage.BULK, end, time)
    if end is not StageEnd.LEVEL:
        charger = replace(charger, uneven_at=time)
    if charger.stage in _HIGH:
        charger = replace(charger, reset_at=time)
    if charger.stage is ChargeStage.READING:
        charger = replace(charger, reading_at=time)
    return _begin(charger, ChargeStage.FLOAT, end, time)


def _begin(
    charger: Charger, stage: ChargeStage, end: StageEnd, time: datetime
) -> Charger:
    return Charger(
        stage=stage,
        began=time,
        previous=charger.stage,
        ended_by=end,
        reset_at=charger.reset_at,
        reading_at=charger.reading_at,
        uneven_at=charger.uneven_at,
    )


def _due(charger: Charger, at: Moment) -> ChargeStage | None:
    # One visit to the top gives one reading, so the pack must have left it since.
    reading_days = 0 if at.read else at.settings.reading_days
    for stage, days, last in (
        (ChargeStage.READING, reading_days, charger.reading_at),
        (ChargeStage.SOC_RESET, at.settings.resync_days, charger.reset_at),
    ):
        if days and _has_passed(timedelta(days=days), last, at):
            return stage
    return None


def _is_used(at: Moment) -> bool:
    cells = at.cells
    if cells.soc is None:
        return cells.typical_mv < USED_UNDER_MV
    # A SOC that has drifted, or that counts a pack which is cut off, is low when full.
    return cells.soc < at.settings.bulk_below_soc and cells.highest_mv < PLATEAU_MV


def _is_uneven(charger: Charger, at: Moment) -> bool:
    cells = at.cells
    uneven = cells.spread_mv >= UNEVEN_MV and cells.highest_mv >= PLATEAU_MV
    return uneven and _has_passed(UNEVEN_EVERY, charger.uneven_at, at)


def _has_passed(span: timedelta, start: datetime | None, at: Moment) -> bool:
    return start is None or at.time - start >= span


def cell_mv(volts: float, count: int | None, bounds: tuple[int, int]) -> float | None:
    """Return a typed voltage for one cell, unless it makes no sense."""
    mv, slack_mv = round(volts * 1000, 3), 0.0
    if volts >= _PACK_FROM_V:
        if not count:
            return None
        mv, slack_mv = mv / count, _ROUNDED_BY_MV / count
    return mv if bounds[0] - slack_mv <= mv <= bounds[1] + slack_mv else None


def absorption_mv(settings: Settings, count: int | None) -> float:
    """Return the voltage of bulk. What does not fit these cells is passed over."""
    typed = settings.absorption_voltage or 0
    return cell_mv(typed, count, ABSORPTION_RANGE_MV) or ABSORPTION_MV


def float_mv(settings: Settings, count: int | None) -> float:
    """Return the voltage of float."""
    mv = cell_mv(settings.float_voltage or 0, count, FLOAT_RANGE_MV) or FLOAT_MV
    return min(mv, absorption_mv(settings, count))
