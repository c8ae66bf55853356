"""The analyzer: snapshots in, one report out, wherever the snapshots come from."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
import math

from ..battery.model import Model
from ..battery.snapshot import Snapshot
from ..guard import Guard
from ..reasons import Reason
from ..settings import AlertRule, Settings
from ..timing import lasted, since
from .advice import is_sweepable
from .alerts import Alert, Raised, due_alerts, follow_findings
from .bands import BANDS
from .estimators import Estimators
from .events import (
    AdviceTurned,
    FullConfirmed,
    HealthEvent,
    ReadingJudged,
    ReadingMissed,
    ReadingTaken,
)
from .faults import Collapse, recalled, without_sight
from .fitting import Fitting
from .ledger import Ledger
from .observation import Observation, observe
from .poll import Poll, Records
from .reading import Reading
from .record import Explanation, HealthRecord, History
from .report import Readings, Report
from .trend import WINDOW, latest_per_pack, summarise
from .verdict import UNKNOWN, Finding, judge
from .visit import Visit

# After a reboot, the packs may report back one by one.
RECOUNT_S = 300
# The history shows a reading at nearly the time at which it was taken live.
_SAME_READING = timedelta(minutes=30)


class Analyzer:
    """Judges one battery. An estimate that raises is logged, and left out."""

    def __init__(
        self,
        model: Model,
        since: datetime,
        settings: Settings | None = None,
        record: HealthRecord | None = None,
        history: History | None = None,
    ) -> None:
        self.settings = settings or Settings()
        self.record = record or HealthRecord()
        self.history = history or History(readings=[])
        self.seen = Observation(
            visits=dict(self.record.visits),
            flags=tuple(map(recalled, self.record.faults)),
            collapses={
                pack: Collapse(-math.inf, cell, lasting=True)
                for pack, cell in self.record.collapsed.items()
            },
        )
        self._model, self._since, self.guard = model, since, Guard(model.name)
        self._snapshot: Snapshot | None = None
        self._estimators = Estimators()
        self._measured: Mapping[int, Reading] = {}
        self._unjudged: list[Reading] = []
        self._findings: dict[int, Finding] = {}
        self._recount_since: float | None = None
        self._sum_up()

    @property
    def records(self) -> Records:
        """What is on record now."""
        record, latest = self.record, self._readings.latest
        confirmed = dict(record.confirmed_full)
        return Records(self._since, confirmed, latest, record.pack_missing)

    def take(self, snapshot: Snapshot, time: datetime) -> list[HealthEvent]:
        """Take in a snapshot, and return what has happened."""
        events = self.observe(Poll(snapshot=snapshot, time=time, records=self.records))
        self.estimate(snapshot, time)
        return events

    def observe(self, poll: Poll, *, in_run: bool = False) -> list[HealthEvent]:
        """Do the first half of `take`, which a decision has to wait for."""
        self._snapshot, self._model = poll.snapshot, poll.snapshot.model
        self._estimators.held = in_run
        with self.guard("following the knee"):
            self._estimators.follow_climbs(poll)
        self.seen, events = observe(self.seen, poll, partial(self._completed, poll))
        self.record.visits = dict(self.seen.visits)
        self.record.faults = tuple(sorted(self.seen.faults))
        self.record.collapsed = {
            pack: each.cell
            for pack, each in self.seen.collapses.items()
            if each.lasting
        }
        if in_run:
            # The run keeps its own measurements.
            own = ReadingTaken | ReadingMissed
            events = [event for event in events if not isinstance(event, own)]
        for event in events:
            match event:
                case ReadingTaken(reading):
                    self.record.missed_reading = None
                    self.add_readings([reading])
                case ReadingMissed(_, reason):
                    self.record.missed_reading = Explanation(poll.time, reason)
                case FullConfirmed(pack):
                    self.record.confirmed_full[pack] = poll.time
        return events

    def estimate(self, snapshot: Snapshot, time: datetime) -> None:
        """Do the second half: count, and make the fits that this calls for."""
        self.count(snapshot, time)
        self._fit()

    def count(self, snapshot: Snapshot, time: datetime) -> bool:
        """Count without fitting, and return whether the record must be saved now."""
        urgent = self._follow_packs(snapshot, time)
        with self.guard("counting"):
            poll = Poll(snapshot=snapshot, time=time, records=self.records)
            urgent |= self._estimators.count(self.record, poll, self.settings)
        return urgent

    def fittings(self) -> list[Fitting]:
        """Return the fits that are due. Each stays so until it is settled."""
        return self._estimators.fittings(self.record, self._model)

    def fitted(self, fitting: Fitting) -> Ledger:
        """Make a fit, in any thread. One that fails must not be tried for ever."""
        with self.guard("fitting"):
            return fitting.run()
        return fitting.ledger

    def settle(self, fitting: Fitting, ledger: Ledger) -> None:
        """Put a fit on record."""
        self._estimators.settle(self.record, fitting, ledger)

    def report(self, time: datetime) -> Report:
        """Return the battery's health as it stands."""
        record, bands = self.record, BANDS[self.settings.bands]
        ledgers = {pack: record.ledgers.get(pack) or Ledger() for pack in record.packs}
        for pack, ledger in ledgers.items():
            with self.guard("judging"):
                recent = self._readings.recent.get(pack, [])
                found = judge(recent, ledger, bands, self._model, time)
                most_mah = ledger.bleed.unseen_h * ledger.bleed_ma(self.settings).high
                imbalance = found.imbalance.after_bleeding(
                    most_mah / self._model.mah(1)
                )
                self._findings[pack] = replace(found, imbalance=imbalance)
        return Report(
            time=time,
            model=self._model,
            settings=self.settings,
            snapshot=self._snapshot,
            records=self.records,
            readings=self._readings,
            ledgers=ledgers,
            findings={pack: self._findings.get(pack, UNKNOWN) for pack in ledgers},
            faults=self.seen.faults,
            collapses=self.seen.collapses,
            delivery=record.delivery,
            usage=record.usage,
            energy_wh=dict(self._estimators.energy_wh),
        )

    def alerts(self, report: Report) -> list[HealthEvent]:
        """Return the alerts that have fallen due, and note them as raised."""
        record = self.record
        events: list[HealthEvent] = []
        while self._unjudged:
            reading = self._unjudged.pop(0)
            earlier = [each for each in report.readings.of_trend if each is not reading]
            alerts = self._due(report, [*earlier, reading], record.alerts)
            record.alerts |= alerts
            events.append(ReadingJudged(reading, alerts))
        if self.settings.alerts is AlertRule.WHEN_IT_MATTERS:
            before, findings = record.advised, list(report.findings.values())
            record.advised, due = follow_findings(findings, before)
            if record.advised != before:
                events.append(AdviceTurned(due, before.keys() - record.advised.keys()))
        return events

    def lose_sight(self) -> None:
        """Note that the battery is unreachable."""
        self._snapshot = None
        self.seen = replace(self.seen, flags=without_sight(self.seen.flags))

    def stop(self, time: datetime) -> None:
        """Note that no more snapshots will come."""
        with self.guard("counting"):
            self._estimators.finish_sweeps(self.record)
        self._fit()
        if self.seen.resting:
            self.record.missed_reading = Explanation(time, Reason.REST_BROKEN_BY_GAP)

    def follow_control(
        self, visits: Mapping[int, Visit], measured: Mapping[int, Reading]
    ) -> None:
        """Take the visits as a taper has left them, and a run's measurements so far."""
        if visits is not self.seen.visits:
            self.seen, self.record.visits = (
                replace(self.seen, visits=visits),
                {**visits},
            )
        if measured != self._measured:
            self._measured = measured
            self._sum_up()

    def add_readings(self, readings: Iterable[Reading]) -> None:
        """Put readings on record."""
        for reading in readings:
            self.history.add(reading)
            self._unjudged.append(reading)
        self._sum_up()

    def clear(self, time: datetime, *, trend_only: bool) -> None:
        """Forget all evidence, or only restart the trend, and forget the alerts."""
        record = self.record
        record.alerts.clear()
        self.history.trend_after = time if trend_only else None
        if not trend_only:
            self.history.readings.clear()
            record.advised.clear()
            self._findings.clear()
            record.ledgers = {
                n: e.without_evidence() for n, e in record.ledgers.items()
            }
            self._estimators.drop_sweeps()
        self._sum_up()

    def take_over(self, past: Analyzer, time: datetime) -> list[Alert]:
        """Go on from an analyzer that has read the past, unless this one knows more.

        Return the alerts that the advice calls for. No others are raised later.
        """
        record, found, own = self.record, past.record, self._readings.stored
        record.packs, self._estimators = found.packs, past._estimators
        for pack, ledger in found.ledgers.items():
            if record.ledgers.get(pack, ledger).sweeps > ledger.sweeps:
                # The past's count does not go on from this evidence.
                self._estimators.drop_sweeps(pack)
            else:
                record.ledgers[pack] = ledger
        for pack, at in found.confirmed_full.items():
            record.confirmed_full[pack] = max(at, record.confirmed_full.get(pack, at))
        if found.delivery.last or not record.delivery.last:
            record.delivery = found.delivery
        record.usage = max(record.usage, found.usage, key=lambda each: each.hours)
        for new in past.history.readings:
            times = (each.time for each in own if each.pack == new.pack)
            if all(abs(at - new.time) >= _SAME_READING for at in times):
                self.history.add(new)
        self.history.readings.sort(key=lambda reading: reading.time)
        # A fault of the past must be found anew, so that the owner is told.
        self.seen = replace(past.seen, alarms=frozenset(), flags=self.seen.flags)
        record.visits, self._model = found.visits, past._model
        self._sum_up()
        report = self.report(time)
        for latest in report.readings.latest.values():
            earlier = [r for r in report.readings.current if r.time < latest.time]
            record.alerts |= self._due(report, [*earlier, latest], {})
        record.advised, due = follow_findings(list(report.findings.values()), {})
        return due

    def _fit(self) -> None:
        for fitting in self.fittings():
            self.settle(fitting, self.fitted(fitting))

    def _completed(self, poll: Poll, reading: Reading) -> Reading:
        with self.guard("estimating the excess"):
            return self._estimators.with_excess(reading, poll)
        return reading

    def _due(
        self, report: Report, readings: list[Reading], raised: Mapping[Alert, Raised]
    ) -> dict[Alert, Raised]:
        return due_alerts(
            readings,
            report.bands,
            raised,
            self.settings.alerts,
            report.finding(readings[-1].pack),
            sweepable=is_sweepable(report.model),
        )

    def _follow_packs(self, snapshot: Snapshot, time: datetime) -> bool:
        """Return whether a pack has come or gone."""
        record, now = self.record, snapshot.at
        if not (packs := tuple(pack.number for pack in snapshot.packs)):
            return False
        record.installed = record.installed or snapshot.installed
        differs = snapshot.installed != record.installed
        self._recount_since = since(self._recount_since, differs, now)
        if lasted(self._recount_since, RECOUNT_S, now):
            record.pack_missing = snapshot.installed < record.installed
            record.installed, self._recount_since = snapshot.installed, None
            record.renumbered = time - timedelta(seconds=RECOUNT_S)
            record.ledgers.clear()
            self._estimators.drop_sweeps()
        elif packs == record.packs:
            return False
        record.packs = packs
        self._sum_up()
        return True

    def _sum_up(self) -> None:
        """Sum up the readings of the packs that are present."""
        first, after = self.record.renumbered, self.history.trend_after
        stored = tuple(self.history.readings)
        current = tuple(each for each in stored if first is None or each.time >= first)
        every = list(current)
        if self._measured:
            every = sorted([*current, *self._measured.values()], key=lambda r: r.time)

        def of_trend(readings: Iterable[Reading]) -> tuple[Reading, ...]:
            return tuple(r for r in readings if after is None or r.time > after)

        latest, summary = latest_per_pack(every, self.record.packs), None
        if worst := max(latest.values(), key=lambda r: r.delta_mv, default=None):
            with self.guard("finding the trend"):
                summary = summarise(of_trend(every), worst)
        self._readings = Readings(
            stored=stored,
            current=current,
            of_trend=of_trend(current),
            latest=latest,
            recent={n: [r for r in every if r.pack == n][-WINDOW:] for n in latest},
            worst=summary,
        )
