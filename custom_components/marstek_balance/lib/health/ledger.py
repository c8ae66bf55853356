"""Everything that is counted and gathered of one pack between its readings."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from ..battery.model import Model
from ..battery.snapshot import FULL_SOC, Pack
from ..settings import Settings
from .bleed_rate import MOST_MA, BleedLog
from .bleeding import in_bleed_window
from .calibration import Calibration, calibrate
from .cell_model.evidence import CellEvidence, Curve
from .cell_model.fit import Fit
from .cell_model.levelling import Bounds
from .cell_model.recorder import Recorder, Sample
from .counting import LONGEST_UNBROKEN_GAP_S, corrected_a, counted_percent
from .empty import EMPTY_FOR_S, RanEmpty, contradicts_soc
from .plan import Plan, bleed_ma, count_down, replan
from .reading import Excess, Reading

_JUST_NOW = timedelta(seconds=1)
# For the cell model, which only asks whether the cells may have been moved.
_TYPICAL_BLEED_A = 0.05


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
    cells: CellEvidence = field(default_factory=CellEvidence)
    fit: Fit | None = None
    # The last deep one, or the last of all while there has been none.
    discharge: Curve | None = None
    bleed: BleedLog = field(default_factory=BleedLog)
    # Until the next full charge.
    ran_empty: RanEmpty | None = None

    @property
    def sweeps(self) -> int:
        """How many sweeps its evidence rests on."""
        return self.fit.sweeps if self.fit else 0

    def without_evidence(self) -> Ledger:
        """Return the ledger with nothing but its count."""
        return Ledger(
            counted_soc=self.counted_soc,
            anchored_at=self.anchored_at,
            bms_soc=self.bms_soc,
            cycles=self.cycles,
        )

    def refinement(self, settings: Settings) -> Calibration:
        """Return the calibration, or a fresh one if the resistance was changed."""
        kept, resistance = self.calibration, settings.bleed_resistance
        return (
            kept if kept and kept.resistance == resistance else Calibration(resistance)
        )

    def bleed_ma(self, settings: Settings) -> Bounds:
        """Return a bleeding cell's current as measured, and until then as assumed."""
        assumed = (self.refinement(settings).factor or 1) * settings.assumed_bleed_ma
        return self.bleed.rate_ma or Bounds(0, assumed, max(assumed, MOST_MA))


@dataclass(frozen=True, slots=True)
class Seen:
    """What is known of a pack's last hours. It is not stored."""

    pack: Pack | None = None
    recorder: Recorder | None = field(default=None, compare=False)
    reading: Reading | None = None
    # The capacity with which all this was counted.
    pack_ah: float | None = None
    # Since when its cells have contradicted its SOC.
    empty_since: float | None = None
    # Whether a top or a new capacity calls for a fit, also without a new sweep.
    fit_due: bool = False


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
    if rescaled := seen.pack_ah not in (None, model.pack_ah):
        ledger = _rescaled(ledger, seen, model)
    moved = _moved(ledger, seen.pack, pack, model, settings)
    ledger = _count(ledger, seen.pack, pack, moved, model, settings)
    if confirmed_full and confirmed_full != ledger.anchored_at:
        ledger = _anchor(ledger, confirmed_full, pack, model, time)
    if reading is None:
        ledger = replace(ledger, plan=None)
    elif reading.excess and (not ledger.plan or ledger.plan.reading_at != reading.time):
        ledger = _take_reading(ledger, reading, reading.excess, model, settings)
    ledger = _forget_empty(ledger, confirmed_full, reading.time if reading else None)
    ledger, empty_since = _follow_empty(ledger, seen, pack, model, time)
    recorder = seen.recorder or Recorder(ledger.cells)
    current_a = corrected_a(pack.current, model, settings)
    # Another BMS balances at every top, which the fit takes as the cells' own drift.
    bled_ah = ledger.bleed.window_h * _TYPICAL_BLEED_A * model.polled
    cells = recorder.record(ledger.cells, Sample(pack, model, time, current_a, bled_ah))
    if reading != seen.reading:
        cells = recorder.finish(cells)
    fit_due = seen.fit_due or rescaled or _top_added(ledger.cells, cells)
    seen = Seen(pack, recorder, reading, model.pack_ah, empty_since, fit_due)
    return ledger if cells is ledger.cells else replace(ledger, cells=cells), seen


def _top_added(before: CellEvidence, cells: CellEvidence) -> bool:
    """Leave out a run's many climbs, which only replace its last top."""
    return cells.tops is not before.tops and cells.tops[-2:-1] == before.tops[-1:]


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


def _rescaled(ledger: Ledger, seen: Seen, model: Model) -> Ledger:
    """Count anew, with a capacity that has been learnt since."""
    factor, soc = (seen.pack_ah or model.pack_ah) / model.pack_ah, ledger.counted_soc
    # A count that has run down to zero cannot be scaled back.
    soc = max(100 - (100 - soc) * factor, 0) if soc else None
    return replace(ledger, counted_soc=soc)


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
    if in_bleed_window(pack, model):
        window_h = ledger.bleed.window_h + hours
        ledger = replace(ledger, bleed=replace(ledger.bleed, window_h=window_h))
    if ledger.plan:
        calibration = ledger.refinement(settings)
        bled = [ma * hours for ma in bleed_ma(ledger.plan, pack, model, settings)]
        expected_mah = calibration.expected_mah + max(bled)
        factor = ledger.bleed_ma(settings).value / settings.assumed_bleed_ma
        bled = [mah * factor for mah in bled]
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
    plan = replan(ledger.plan, reading, excess, model, settings)
    return replace(ledger, plan=plan, calibration=calibration)
