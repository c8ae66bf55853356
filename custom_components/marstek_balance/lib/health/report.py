"""All that is known of a battery's health at one moment. Every surface shows this."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from statistics import fmean
from typing import Any

from ..battery.model import Model
from ..battery.snapshot import COLLAPSED_CELL, FULL_SOC, Alarm, Snapshot
from ..recipe import REST_S
from ..settings import Settings
from .advice import Advice, Assessment, advise, is_sweepable
from .bands import BANDS, Bands
from .cell_model.levelling import Bounds
from .checkup import Balancer, Checkup, balancer_of
from .delivery import Delivery
from .faults import BMS_SILENT, Collapse
from .ledger import Ledger
from .poll import Records
from .reading import Reading
from .trend import Summary
from .usage import Usage
from .verdict import UNKNOWN, Finding, Verdict

_MAY_BALANCE = (Advice.BALANCE, Advice.LEARNING, Advice.FULL_CHARGE_DUE)


@dataclass(frozen=True, slots=True, kw_only=True)
class Readings:
    """The readings, oldest first, and what they add up to."""

    stored: tuple[Reading, ...] = ()
    # Those of the packs as they are numbered now, and of these the ones in the trend.
    current: tuple[Reading, ...] = ()
    of_trend: tuple[Reading, ...] = ()
    # By pack, with a run's measurements so far.
    latest: Mapping[int, Reading] = field(default_factory=dict)
    recent: Mapping[int, list[Reading]] = field(default_factory=dict)
    worst: Summary | None = None


@dataclass(frozen=True, slots=True)
class Culprit:
    """The pack that the advice is about, with the cause and the cell if it has them."""

    pack: int
    cause: str | None
    cell: int | None


@dataclass(frozen=True, kw_only=True)
class Report:
    """The advice, and what it rests on."""

    time: datetime
    model: Model
    settings: Settings
    # None while the battery is unreachable.
    snapshot: Snapshot | None
    records: Records
    readings: Readings
    # For each pack that is present.
    ledgers: Mapping[int, Ledger]
    findings: Mapping[int, Finding]
    faults: frozenset[Alarm]
    collapses: Mapping[int, Collapse]
    delivery: Delivery
    usage: Usage
    # The totals that the battery has confirmed since the start.
    energy_wh: Mapping[str, int]

    @property
    def bands(self) -> Bands:
        """Where the colours of a delta begin."""
        return BANDS[self.settings.bands]

    @property
    def packs(self) -> tuple[int, ...]:
        """The numbers of the packs that are present."""
        return tuple(self.findings)

    def ledger(self, pack: int) -> Ledger:
        """Return a pack's ledger."""
        return self.ledgers.get(pack) or Ledger()

    def finding(self, pack: int) -> Finding:
        """Return the verdict on a pack."""
        return self.findings.get(pack, UNKNOWN)

    @property
    def imbalances(self) -> dict[int, float]:
        """The best estimate for each pack that has one, in percent."""
        found = {pack: each.imbalance.percent for pack, each in self.findings.items()}
        return {pack: each for pack, each in found.items() if each is not None}

    @property
    def most_uneven(self) -> int:
        """The pack whose imbalance stands for the battery."""
        found = {pack: each.imbalance for pack, each in self.findings.items()}
        return max(found, key=lambda pack: found[pack].percent or found[pack].low)

    @property
    def most_worn(self) -> int:
        """The pack whose state of health stands for the battery, if any has one."""
        known = {
            n: each.health.ah.value for n, each in self.findings.items() if each.health
        }
        return min(known, key=known.__getitem__, default=self.packs[0])

    def bleed_ma(self, pack: int) -> Bounds:
        """Return the current with which a pack's BMS bleeds, measured or assumed."""
        return self.ledger(pack).bleed_ma(self.settings)

    def expected_imbalance(self, pack: int) -> float | None:
        """Return what should be left of a pack's imbalance since it was measured."""
        found = self.finding(pack).imbalance
        if found.percent is None or not found.fitted:
            return found.percent
        bled_mah = self.ledger(pack).bleed.unseen_h * self.bleed_ma(pack).value
        return max(found.percent - bled_mah / self.model.mah(1), 0)

    @cached_property
    def checkup(self) -> Checkup:
        """What the measurements mean for balancing."""
        advice, packs = self.assessment.advice, self.packs
        return Checkup(
            imbalances=self.imbalances,
            verdicts={pack: each.verdict for pack, each in self.findings.items()},
            fruitless=frozenset(
                pack for pack in packs if self.ledger(pack).bleed.fruitless
            ),
            # The reading that starts a run is also the full charge that was due.
            may_start=advice in _MAY_BALANCE,
            needs_discharge=any(map(self._needs_discharge, packs)),
        )

    def balancer(self, pack: int) -> Balancer:
        """Return how a pack's BMS copes with its cells."""
        return balancer_of(self.finding(pack), self.ledger(pack).bleed)

    def _needs_discharge(self, pack: int) -> bool:
        """Return whether a stretch is over, or should have finished the job."""
        verdict = self.finding(pack).verdict
        if verdict is Verdict.OUT_OF_BALANCE and self.expected_imbalance(pack) == 0:
            return True
        due = self.ledger(pack).bleed.check_due and is_sweepable(self.model)
        return due and verdict is not Verdict.CELL_SUSPECT

    @cached_property
    def assessment(self) -> Assessment:
        """The advice."""
        return advise(
            self.findings,
            faulty=bool(self.faults),
            since_full=self.time - self.last_full,
            soc_drift=self.soc_drift,
            ran_empty=[ledger.ran_empty for ledger in self.ledgers.values()],
        )

    @property
    def culprit(self) -> Culprit:
        """What the advice blames, and where."""
        found = self.assessment
        if found.advice is not Advice.CHECK_BATTERY:
            suspect = found.finding.suspect
            return Culprit(
                found.pack, suspect.cause if suspect else None, found.finding.cell
            )
        names = {fault.name: fault.pack for fault in self.faults}
        if COLLAPSED_CELL.name in names:
            pack = names[COLLAPSED_CELL.name] or found.pack
            collapse = self.collapses.get(pack)
            return Culprit(
                pack, COLLAPSED_CELL.name, collapse.cell if collapse else None
            )
        silent = BMS_SILENT.name in names
        return Culprit(found.pack, BMS_SILENT.name if silent else "fault", None)

    @property
    def first_seen(self) -> datetime:
        """When the record begins, or the history that was read into it."""
        times = [each.time for each in self.readings.stored[:1]]
        for ledger in self.ledgers.values():
            times += [each.began for each in ledger.cells.sweeps[:1]]
            times += [each.time for each in ledger.cells.months[:1]]
        return min([self.records.since, *times])

    @property
    def last_full(self) -> datetime:
        """When every pack was last full, or else when the record begins."""
        times = [self.records.last_full_charge(self.packs) or self.records.since]
        tops = [ledger.cells.tops for ledger in self.ledgers.values()]
        # A slow source shows that a cell was full, but not how the charge ended.
        if not self.model.polled and all(tops):
            times.append(min(each[-1].count.time for each in tops))
        return max(times)

    @property
    def full(self) -> bool:
        """Whether the BMS calls every pack full, and none is still charging."""
        now = self.snapshot
        return now is not None and now.soc == FULL_SOC and not now.charging

    @property
    def counted_soc(self) -> float | None:
        """The mean of the packs' counted SOC."""
        if self.snapshot is None or not self.model.knows_capacity:
            return None
        counts = [self.ledger(pack.number).counted_soc for pack in self.snapshot.packs]
        known = [soc for soc in counts if soc is not None]
        return round(fmean(known), 1) if known and len(known) == len(counts) else None

    @property
    def soc_drift(self) -> float | None:
        """The BMS's SOC less the counted one, when both were last known."""
        ledgers = self.ledgers.values()
        drifts = [
            each.bms_soc - each.counted_soc
            for each in ledgers
            if each.bms_soc is not None and each.counted_soc is not None
        ]
        known = self.model.knows_capacity and drifts and len(drifts) == len(ledgers)
        return round(fmean(drifts), 1) if known else None

    def describe(self, reading: Reading) -> dict[str, Any]:
        """Return a reading as an action or an event gives it."""
        excess = reading.excess
        return {
            "time": reading.time.isoformat(),
            "pack": reading.pack,
            "delta_mv": reading.delta_mv,
            "status": self.bands.status(reading.delta_mv).value,
            "kind": reading.kind.value,
            "from_balancing": reading.from_balancing,
            "max_mv": reading.max_mv,
            "min_mv": reading.min_mv,
            "cells_mv": list(reading.cells_mv),
            "charge_current": reading.charge_current,
            "temperature": reading.temperature,
            "rest_s": reading.rest_s or REST_S * reading.rested,
            "excess_mah": round(self.model.mah(excess.percent)) if excess else None,
            "excess_is_lower_bound": excess.lower_bound if excess else None,
        }
