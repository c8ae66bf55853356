"""Everything that is counted and gathered of one pack between its readings."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from ..battery.model import Model
from ..battery.snapshot import FULL_SOC, Pack
from ..settings import Settings
from .bleeding import BLEED_CELL_MV, in_bleed_window
from .calibration import Calibration, calibrate
from .counting import LONGEST_UNBROKEN_GAP_S, counted_percent
from .empty import EMPTY_FOR_S, RanEmpty, contradicts_soc
from .imbalance import Measurement, add_spread
from .plan import Plan, bleed_ma, count_down, replan
from .reading import Excess, Reading
from .spread import measure_spread
from .survey import Survey, add_losses, is_sample, take_sample
from .sweep import Sweep, add_sample, move, rescale

_JUST_NOW = timedelta(seconds=1)
# Under this a pack is empty, and its sweep down is over.
_EMPTY_MV = 2950
# A longer gap, in which current may have flowed, ends a sweep.
_LONGEST_GAP_IN_SWEEP_S = 900


@dataclass(frozen=True, slots=True, kw_only=True)
class Ledger:
    """One pack's ledger. It is stored."""

    counted_soc: float | None = None
    anchored_at: datetime | None = None
    # The BMS's SOC at the last sample, which bridges a gap in the count.
    bms_soc: float | None = None
    cycles: int | None = None
    plan: Plan | None = None
    calibration: Calibration | None = None
    survey: Survey = field(default_factory=Survey)
    measurement: Measurement | None = None
    # Until the next full charge.
    ran_empty: RanEmpty | None = None

    @property
    def sweeps(self) -> int:
        """How many sweeps its evidence rests on."""
        return self.measurement.sweeps if self.measurement else 0

    def without_evidence(self) -> Ledger:
        """Return the ledger with nothing but its count."""
        return replace(
            self, plan=None, calibration=None, survey=Survey(), measurement=None
        )

    def refinement(self, settings: Settings) -> Calibration:
        """Return the calibration, or a fresh one if the resistance was changed."""
        kept, resistance = self.calibration, settings.bleed_resistance
        return (
            kept if kept and kept.resistance == resistance else Calibration(resistance)
        )

    def bleed_ma(self, settings: Settings) -> float:
        """Return a bleeding cell's current, as refined so far."""
        factor = self.refinement(settings).factor or 1
        return factor * BLEED_CELL_MV / settings.bleed_resistance


@dataclass(frozen=True, slots=True)
class Seen:
    """What is known of a pack's last hours. It is not stored."""

    pack: Pack | None = None
    # The last poll that showed its cells.
    sample: Pack | None = None
    sweep: Sweep = field(default_factory=Sweep)
    reading: Reading | None = None
    # The capacity with which all this was counted.
    pack_ah: float | None = None
    # Since when its cells have contradicted its SOC.
    empty_since: float | None = None


def book(
    ledger: Ledger,
    seen: Seen,
    pack: Pack,
    model: Model,
    settings: Settings,
    *,
    time: datetime,
    reading: Reading | None,
    confirmed_full: datetime | None,
) -> tuple[Ledger, Seen]:
    """Take in a poll, with the pack's latest reading and confirmed full charge."""
    known = pack.plausible and (pack.soc is not None if model.polled else pack.reliable)
    if not known or (seen.pack and seen.pack.at == pack.at):
        return ledger, seen
    if (pack.cycles or 0) < (ledger.cycles or 0):
        # Another pack has taken the slot.
        ledger, seen = Ledger(), Seen()
    if seen.pack_ah not in (None, model.pack_ah):
        ledger, seen = _rescaled(ledger, seen, model)
    moved = _moved(ledger, seen.pack, pack, model, settings)
    ledger = _count(ledger, seen.pack, pack, moved, model, settings)
    if confirmed_full and confirmed_full != ledger.anchored_at:
        ledger = _anchor(ledger, confirmed_full, pack, model, time)
    if reading is None:
        ledger = replace(ledger, plan=None)
    elif reading.excess and (not ledger.plan or ledger.plan.reading_at != reading.time):
        ledger = _take_reading(ledger, reading, reading.excess, model, settings)
    sweep, over = _follow_sweep(seen, pack, moved, model)
    if over or reading != seen.reading:
        ledger, sweep = _measure(ledger, sweep, model, time), sweep.next_sweep()
    ledger = _forget_empty(ledger, confirmed_full, reading.time if reading else None)
    ledger, empty_since = _follow_empty(ledger, seen, pack, model, time)
    seen = Seen(pack, seen.sample, sweep, reading, model.pack_ah, empty_since)
    if not is_sample(seen.sample, pack):
        return ledger, seen
    survey = ledger.survey
    if not model.coarse:
        survey = take_sample(survey, seen.sample, pack, model)
    sweep = add_sample(sweep, pack.cells_mv or (pack.min_mv, pack.max_mv))
    return replace(ledger, survey=survey), replace(seen, sample=pack, sweep=sweep)


def _follow_empty(
    ledger: Ledger, seen: Seen, pack: Pack, model: Model, time: datetime
) -> tuple[Ledger, float | None]:
    """Note cells that go on contradicting the SOC, and return since when they do."""
    if pack.repeated:
        return ledger, seen.empty_since
    if pack.soc is None or not contradicts_soc(pack, model):
        return ledger, None
    since = pack.at if seen.empty_since is None else seen.empty_since
    if pack.at - since >= EMPTY_FOR_S and not ledger.ran_empty:
        ledger = replace(ledger, ran_empty=RanEmpty(time, pack.soc))
    return ledger, since


def _forget_empty(ledger: Ledger, *full_at: datetime | None) -> Ledger:
    empty = ledger.ran_empty
    if empty and any(time > empty.time for time in full_at if time):
        return replace(ledger, ran_empty=None)
    return ledger


def _rescaled(ledger: Ledger, seen: Seen, model: Model) -> tuple[Ledger, Seen]:
    """Count anew, with a capacity that has been learnt since."""
    factor, soc = (seen.pack_ah or model.pack_ah) / model.pack_ah, ledger.counted_soc
    # A count that has run down to zero cannot be scaled back.
    soc = max(100 - (100 - soc) * factor, 0) if soc else None
    sweep = rescale(seen.sweep, factor)
    return replace(ledger, counted_soc=soc), replace(seen, sweep=sweep)


def _follow_sweep(
    seen: Seen, pack: Pack, moved: float, model: Model
) -> tuple[Sweep, bool]:
    """Return the sweep up to this poll, and whether it is over."""
    if (last := seen.pack) is None:
        return seen.sweep, False
    seconds = pack.at - last.at
    if seconds > _LONGEST_GAP_IN_SWEEP_S and (moved or not (last.quiet and pack.quiet)):
        return seen.sweep, True
    if LONGEST_UNBROKEN_GAP_S < seconds <= _LONGEST_GAP_IN_SWEEP_S:
        # The BMS's SOC moves in steps that are too coarse for a sweep.
        moved = model.percent((last.current + pack.current) / 2, seconds)
    sweep = move(seen.sweep, moved, pack.current / model.pack_ah, seconds)
    return sweep, sweep.turned or (sweep.direction < 0 and pack.min_mv < _EMPTY_MV)


def _measure(ledger: Ledger, sweep: Sweep, model: Model, time: datetime) -> Ledger:
    if model.coarse or not model.knows_capacity:
        return ledger
    if (spread := measure_spread(sweep.points)) is None:
        return ledger
    return replace(
        ledger,
        measurement=add_spread(ledger.measurement, spread, time),
        survey=add_losses(ledger.survey, spread),
    )


def _moved(
    ledger: Ledger, last: Pack | None, pack: Pack, model: Model, settings: Settings
) -> float:
    """Return the charge since the last sample, in percent of capacity."""
    if last and pack.at - last.at <= LONGEST_UNBROKEN_GAP_S:
        return counted_percent(last, pack, model, settings)
    if pack.soc is not None and ledger.bms_soc is not None:
        return pack.soc - ledger.bms_soc
    return 0


def _count(
    ledger: Ledger,
    last: Pack | None,
    pack: Pack,
    moved: float,
    model: Model,
    settings: Settings,
) -> Ledger:
    """Book the time since the last sample."""
    seconds = pack.at - last.at if last else 0
    hours = seconds / 3600 if seconds <= LONGEST_UNBROKEN_GAP_S else 0
    if ledger.measurement and in_bleed_window(pack, model):
        percent = ledger.bleed_ma(settings) * hours / model.mah(1)
        ledger = replace(ledger, measurement=ledger.measurement.less(percent))
    if ledger.plan:
        calibration = ledger.refinement(settings)
        bled = [ma * hours for ma in bleed_ma(ledger.plan, pack, model, settings)]
        expected_mah = calibration.expected_mah + max(bled)
        bled = [mah * (calibration.factor or 1) for mah in bled]
        ledger = replace(
            ledger,
            plan=count_down(ledger.plan, bled, moved, seconds, model),
            calibration=replace(calibration, expected_mah=expected_mah),
        )
    soc = ledger.counted_soc
    return replace(
        ledger,
        counted_soc=None if soc is None else min(max(soc + moved, 0), 100),
        bms_soc=pack.soc,
        cycles=pack.cycles,
    )


def _anchor(
    ledger: Ledger, confirmed_full: datetime, pack: Pack, model: Model, time: datetime
) -> Ledger:
    """Start the count at a confirmed full charge, unless that is long past."""
    # A watched battery may be full without its BMS saying so.
    just_now = not model.polled and abs(time - confirmed_full) < _JUST_NOW
    full = pack.soc == FULL_SOC or just_now
    soc = FULL_SOC if full else ledger.counted_soc
    return replace(ledger, counted_soc=soc, anchored_at=confirmed_full)


def _take_reading(
    ledger: Ledger,
    reading: Reading,
    excess: Excess,
    model: Model,
    settings: Settings,
) -> Ledger:
    """Start from a new reading, or from a run's measurement."""
    calibration = ledger.refinement(settings)
    if not excess.lower_bound:
        calibration = calibrate(calibration, reading.time, model.mah(excess.percent))
        if ledger.measurement and ledger.measurement.contradicts(excess.percent):
            ledger = replace(ledger, measurement=None)
    plan = replan(ledger.plan, reading, excess, model, settings)
    return replace(ledger, plan=plan, calibration=calibration)
