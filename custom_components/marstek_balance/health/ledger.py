"""Everything that is counted and gathered of one pack between its readings."""

from dataclasses import dataclass, field, replace
from datetime import datetime

from ..battery.model import Model
from ..battery.snapshot import FULL_SOC, Pack
from ..config.options import Settings
from .calibration import Calibration, calibrate
from .counting import LONGEST_UNBROKEN_GAP_S, counted_percent
from .plan import Plan, bleed_ma, count_down, replan
from .reading import Excess, Reading
from .survey import Survey, compare_ends, is_sample, take_sample

BLEED_CELL_MV = 3500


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

    def without_evidence(self) -> Ledger:
        """Return the ledger with nothing but its count."""
        return replace(self, plan=None, calibration=None, survey=Survey())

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
    """The last poll of a pack, and the last that showed its cells. Not stored."""

    pack: Pack | None = None
    sample: Pack | None = None


def book(
    ledger: Ledger,
    seen: Seen,
    pack: Pack,
    model: Model,
    settings: Settings,
    *,
    reading: Reading | None,
    confirmed_full: datetime | None,
) -> tuple[Ledger, Seen]:
    """Take in a poll, with the pack's latest reading and confirmed full charge."""
    known = pack.plausible and pack.soc is not None
    if not known or (seen.pack and seen.pack.at == pack.at):
        return ledger, seen
    if (pack.cycles or 0) < (ledger.cycles or 0):
        # Another pack has taken the slot.
        ledger = Ledger()
    ledger = _count(ledger, seen.pack, pack, model, settings)
    if confirmed_full and confirmed_full != ledger.anchored_at:
        ledger = _anchor(ledger, confirmed_full, pack)
    if reading is None:
        ledger = replace(ledger, plan=None)
    elif reading.excess and (not ledger.plan or ledger.plan.reading_at != reading.time):
        ledger = _take_reading(ledger, reading, reading.excess, model, settings)
    if not is_sample(seen.sample, pack):
        return ledger, Seen(pack, seen.sample)
    survey = take_sample(ledger.survey, seen.sample, pack, model)
    return replace(ledger, survey=survey), Seen(pack, pack)


def _count(
    ledger: Ledger,
    last: Pack | None,
    pack: Pack,
    model: Model,
    settings: Settings,
) -> Ledger:
    """Book the time since the last sample."""
    seconds = pack.at - last.at if last else 0
    unbroken = seconds <= LONGEST_UNBROKEN_GAP_S
    if last and unbroken:
        moved = counted_percent(last, pack, model, settings)
    elif pack.soc is not None and ledger.bms_soc is not None:
        moved = pack.soc - ledger.bms_soc
    else:
        moved = 0
    if ledger.plan:
        calibration = ledger.refinement(settings)
        hours = seconds / 3600 if unbroken else 0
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


def _anchor(ledger: Ledger, confirmed_full: datetime, pack: Pack) -> Ledger:
    """Start the count at a confirmed full charge, unless that is long past."""
    soc = FULL_SOC if pack.soc == FULL_SOC else ledger.counted_soc
    return replace(ledger, counted_soc=soc, anchored_at=confirmed_full)


def _take_reading(
    ledger: Ledger,
    reading: Reading,
    excess: Excess,
    model: Model,
    settings: Settings,
) -> Ledger:
    """Start from a new reading, or from a run's measurement."""
    ledger = replace(ledger, survey=compare_ends(ledger.survey, reading.cells_mv))
    calibration = ledger.refinement(settings)
    if not excess.lower_bound:
        calibration = calibrate(calibration, reading.time, model.mah(excess.percent))
    plan = replan(ledger.plan, reading, excess, model, settings)
    return replace(ledger, plan=plan, calibration=calibration)
