"""Reading the recorder's history of a new battery, through the code that watches it."""

from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta
from functools import partial

from homeassistant.core import HomeAssistant
from homeassistant.helpers.recorder import get_instance
from homeassistant.util import dt as dt_util

from ..entity_source.history import Row, read_piece
from ..entity_source.source import EntitySource
from ..lib.battery.source import SourceError
from ..lib.control.events import FullConfirmed, ReadingTaken
from ..lib.control.inputs import Inputs, Records
from ..lib.gate.gate import Gate
from ..lib.health.ledger import Ledger
from ..lib.health.observation import Observation, observe
from ..lib.health.reading import Reading
from ..lib.settings import Settings
from ..storage.records import Memory
from .cell_tracker import CellTracker
from .pace import CLOSE_POLL_S, SLOW_POLL_S

# What the recorder keeps by default.
REACH = timedelta(days=10)
_PIECE = timedelta(hours=2)
# The recorder leaves out both ends of a stretch.
_INSTANT = timedelta(microseconds=1)


class Backfill:
    """Watches the past, apart from the live battery, so that a thread can do it."""

    def __init__(
        self, hass: HomeAssistant, source: EntitySource, settings: Settings
    ) -> None:
        self._hass, self._setup, self._settings = hass, source.setup, settings
        self.memory = Memory(note=None)
        self.tracker = CellTracker(self.memory)
        self.seen = Observation()
        self.readings: list[Reading] = []
        self.polls = 0
        self._latest: dict[int, Reading] = {}
        self._gate = Gate(source.setup, self.memory.learnt, source.sign)
        self._gate.units.update(source.units)
        # Snapshots are timed as live ones are, so that the live ones can follow on.
        self._offset_s = hass.loop.time() - dt_util.utcnow().timestamp()
        self._poll_at: float | None = None
        self._close = False

    async def async_run(self, on_progress: Callable[[int], None]) -> None:
        """Read up to the present."""
        hass, recorder = self._hass, get_instance(self._hass)
        begin = start = dt_util.utcnow() - REACH
        while start < (now := dt_util.utcnow()):
            if last := start + _PIECE >= now:
                await recorder.async_block_till_done()
            end = min(start + _PIECE, now)
            rows = await recorder.async_add_executor_job(
                partial(
                    read_piece,
                    hass,
                    self._setup,
                    start - _INSTANT,
                    end,
                    first=start == begin,
                )
            )
            await hass.async_add_executor_job(self._watch, rows, end.timestamp())
            if last:
                return
            start = end
            on_progress(int(100 * (end - begin) / (now - begin)))

    def _watch(self, rows: Iterable[Row], until: float) -> None:
        put, offset_s = self._gate.put, self._offset_s
        for timestamp, entity_id, state, attributes in rows:
            if self._poll_at is None:
                self._poll_at = timestamp + CLOSE_POLL_S
            elif timestamp > self._poll_at:
                self._poll_until(timestamp)
            put(entity_id, state, attributes, timestamp + offset_s)
        self._poll_until(until)

    def _poll_until(self, timestamp: float) -> None:
        while self._poll_at is not None and self._poll_at < timestamp:
            self._poll(self._poll_at)
            self._poll_at += CLOSE_POLL_S if self._close else SLOW_POLL_S

    def _poll(self, timestamp: float) -> None:
        try:
            snapshot = self._gate.snapshot(
                timestamp + self._offset_s, close=self._close
            )
        except SourceError:
            self._close = False
            return
        memory, time = self.memory, datetime.fromtimestamp(timestamp, UTC)
        memory.packs, self.polls = (
            tuple(pack.number for pack in snapshot.packs),
            self.polls + 1,
        )
        records = Records(time, memory.confirmed_full, self._latest)
        inputs = Inputs(
            snapshot=snapshot, time=time, settings=self._settings, records=records
        )
        self.seen, events = observe(self.seen, inputs)
        for event in events:
            if isinstance(event, ReadingTaken):
                self.readings.append(event.reading)
                self._latest[event.reading.pack] = event.reading
            elif isinstance(event, FullConfirmed):
                memory.confirmed_full[event.pack] = time
        self.tracker.track(snapshot, self._settings, records, time)
        self._close = self.seen.near_reading(snapshot)

    def hand_over(self, memory: Memory) -> None:
        """Put what was found into a battery's own memory, unless that knows more."""
        found, learnt = self.memory, memory.learnt
        memory.packs = found.packs
        for pack, ledger in found.ledgers.items():
            own = memory.ledgers.get(pack, ledger)
            memory.ledgers[pack] = max(ledger, own, key=_sweeps)
        for pack, time in found.confirmed_full.items():
            memory.confirmed_full[pack] = max(
                time, memory.confirmed_full.get(pack, time)
            )
        if found.delivery.last or not memory.delivery.last:
            memory.delivery = found.delivery
        learnt.capacity_ah = found.learnt.capacity_ah or learnt.capacity_ah
        learnt.lfp = learnt.lfp or found.learnt.lfp
        learnt.sign_votes = max(found.learnt.sign_votes, learnt.sign_votes, key=abs)


def _sweeps(ledger: Ledger) -> int:
    return ledger.measurement.sweeps if ledger.measurement else 0
