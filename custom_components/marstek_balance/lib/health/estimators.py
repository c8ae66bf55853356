"""Feeding every poll to what counts and estimates. Nothing here leads to a command."""

from dataclasses import replace

from ..battery.model import Model
from ..battery.snapshot import Pack
from ..recipe import REST_S
from ..settings import Settings
from .climb import Climb, track_climb
from .delivery import count_delivery, is_countable
from .excess import estimate_excess
from .fitting import Fitting
from .ledger import Ledger, Seen, book
from .meter import read_meter
from .poll import Poll
from .reading import Reading
from .record import HealthRecord
from .usage import count_usage


class Estimators:
    """What is known of the last hours. Their results go into the record."""

    def __init__(self) -> None:
        self.energy_wh: dict[str, int] = {}
        # Whether a balancing run has the battery.
        self.held = False
        self._climbs: dict[int, tuple[Climb, Pack]] = {}
        self._seen: dict[int, Seen] = {}
        self._counted: Poll | None = None

    def follow_climbs(self, poll: Poll) -> None:
        """Take in a poll, ahead of any reading that it gives."""
        for pack in poll.snapshot.packs:
            climb, last = self._climbs.get(pack.number, (Climb(), None))
            new = not (pack.repeated or (last and last.at == pack.at))
            if new and pack.plausible and pack.reliable:
                climb = track_climb(climb, last, pack, poll.snapshot.model)
                self._climbs[pack.number] = climb, pack

    def with_excess(self, reading: Reading, poll: Poll) -> Reading:
        """Return a new reading with its excess, if its values can tell that."""
        model, pack = poll.snapshot.model, poll.snapshot.pack(reading.pack)
        prompt = reading.rested and (reading.rest_s or 0) < 2 * REST_S
        if not (pack and prompt and model.knows_capacity) or model.coarse:
            return reading
        before = poll.records.readings.get(reading.pack)
        width = before.excess.knee_width if before and before.excess else None
        climb, _ = self._climbs.get(reading.pack, (Climb(), None))
        return replace(reading, excess=estimate_excess(climb, pack, width))

    def count(self, record: HealthRecord, poll: Poll, settings: Settings) -> bool:
        """Take in a poll, and return whether the record must be saved now."""
        snapshot, records, before = poll.snapshot, poll.records, _results(record)
        for pack in snapshot.packs:
            number = pack.number
            record.ledgers[number], self._seen[number] = book(
                record.ledgers.get(number) or Ledger(),
                self._seen.get(number, Seen()),
                pack,
                snapshot.model,
                settings,
                time=poll.time,
                reading=records.readings.get(number),
                confirmed_full=records.confirmed_full.get(number),
            )
        last = self._counted.snapshot if self._counted else None
        full_at = records.last_full_charge(record.packs)
        record.delivery = count_delivery(
            record.delivery, last, snapshot, poll.time, full_at
        )
        if is_countable(snapshot):
            self._counted = poll
            record.usage = count_usage(
                record.usage, last, snapshot, poll.time, held=self.held
            )
        rebased = self._read_meter(record, "charged", snapshot.charged_wh, poll)
        rebased |= self._read_meter(record, "discharged", snapshot.discharged_wh, poll)
        return rebased or _results(record) != before

    def finish_sweeps(self, record: HealthRecord) -> None:
        """Note what the sweeps under way have shown so far."""
        for number, ledger in record.ledgers.items():
            if (seen := self._seen.get(number)) and seen.recorder:
                cells = seen.recorder.finish(ledger.cells)
                record.ledgers[number] = replace(ledger, cells=cells)
                fit_due = seen.fit_due or cells is not ledger.cells
                self._seen[number] = replace(seen, fit_due=fit_due)

    def fittings(self, record: HealthRecord, model: Model) -> list[Fitting]:
        """Return the fits that are due."""
        return [
            Fitting(number, record.ledgers[number], tuple(seen.recorder.trails), model)
            for number, seen in self._seen.items()
            if seen.recorder and (seen.fit_due or seen.recorder.trails)
        ]

    def settle(self, record: HealthRecord, fitting: Fitting, ledger: Ledger) -> None:
        """Take a fit's result, unless the evidence has been changed meanwhile."""
        if record.ledgers.get(fitting.pack) is fitting.ledger:
            record.ledgers[fitting.pack], seen = ledger, self._seen[fitting.pack]
            self._seen[fitting.pack] = replace(seen, fit_due=False)
            if seen.recorder:
                seen.recorder.trails.clear()

    def drop_sweeps(self, *packs: int) -> None:
        """Forget the evidence that is not on record yet, by default of every pack."""
        for number in self._seen.keys() & (packs or self._seen):
            self._seen[number] = replace(self._seen[number], recorder=None)

    def _read_meter(
        self, record: HealthRecord, name: str, counter_wh: int | None, poll: Poll
    ) -> bool:
        """Return whether the meter has a new base, which must not be lost."""
        before = record.meters.get(name)
        meter = read_meter(before, poll.time, counter_wh, poll.snapshot.ac_w)
        if meter is None:
            return False
        record.meters[name] = meter
        if counter_wh and meter.odd is None:
            self.energy_wh[name] = meter.total_wh
        return before is None or before.offset_wh != meter.offset_wh


def _results(record: HealthRecord) -> object:
    """Return a value that changes when a pack or the battery has run empty."""
    times = [each.ran_empty.time for each in record.ledgers.values() if each.ran_empty]
    return times, bool(record.delivery.way and record.delivery.way.emptied)
