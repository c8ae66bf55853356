"""A battery's earlier life, as the integration's own analyzer has judged it."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
import json
from pathlib import Path

from custom_components.marstek_balance.lib.battery.snapshot import Snapshot
from custom_components.marstek_balance.lib.health.analyzer import Analyzer
from custom_components.marstek_balance.lib.health.record import History
from custom_components.marstek_balance.lib.venus.device import map_of
from custom_components.marstek_balance.lib.venus.models import MODELS
from custom_components.marstek_balance.lib.venus.registers import Depth, Registers
from custom_components.marstek_balance.storage.files import VERSION
from custom_components.marstek_balance.storage.formats import HISTORY, MEMORY
from custom_components.marstek_balance.storage.records import Memory
from simulator import Venus

from .const import DOMAIN
from .life import CYCLE, Life

_MONTH = timedelta(days=31)
_SLOW_S, _CLOSE_S = 60, 5


@dataclass(frozen=True)
class Past:
    """What the integration would have stored of a battery."""

    mac: str
    memory: Memory
    history: History

    def store(self, directory: Path) -> None:
        """Write it into a configuration directory, while no entry has it open."""
        files = {
            "": MEMORY.encode(self.memory),
            ".readings": HISTORY.encode(self.history),
        }
        (directory / ".storage").mkdir(exist_ok=True)
        for suffix, data in files.items():
            key = f"{DOMAIN}.{self.mac}{suffix}"
            content = {"version": VERSION, "key": key, "data": data}
            (directory / ".storage" / key).write_text(json.dumps(content))


def reserve_files(venus: Venus, directory: Path) -> None:
    """Store an empty past. Home Assistant reads no file that its start did not see."""
    Past(venus.mac.lower(), Memory(note=None), History(readings=[])).store(directory)


def live(venus: Venus, life: Life, now: datetime | None = None) -> Past:
    """Take a battery through one cycle in each month of its life, up to now."""
    end = (now or datetime.now(UTC)) - life.away_for
    start = end - timedelta(hours=sum(hours for hours, _, _ in CYCLE))
    watch = _Watch(venus, start - (life.months - 1) * _MONTH)
    for month in range(life.months):
        if month:
            life.age_a_month(venus)
        watch.skip_to(start - (life.months - 1 - month) * _MONTH)
        for hours, venus.sun_w, venus.house_w in CYCLE[:-1]:
            watch.follow(hours)
        if month == life.months - 1:
            venus.faults.register_overrides |= life.breaks
        hours, venus.sun_w, venus.house_w = CYCLE[-1]
        watch.follow(hours)
    watch.analyzer.stop(end)
    watch.memory.polled_at = end
    watch.memory.unreachable_since = end if life.away_for else None
    return Past(venus.mac.lower(), watch.memory, watch.analyzer.history)


class _Watch:
    """Polls the simulator's registers for an analyzer, without a socket."""

    def __init__(self, venus: Venus, since: datetime) -> None:
        key = venus.build.model.key
        model = MODELS["e_v1_v2" if key in ("e_v1", "e_v2") else key]
        self.memory = Memory(note=None)
        self.analyzer = Analyzer(model, since, record=self.memory)
        self._venus, self._map = venus, map_of(model, Registers())
        self._time = self._since = since

    def skip_to(self, time: datetime) -> None:
        self._time = time

    def follow(self, hours: float) -> None:
        end, close = self._time + timedelta(hours=hours), False
        while (left_s := (end - self._time).total_seconds()) > 0:
            step_s = min(_CLOSE_S if close else _SLOW_S, left_s)
            self._venus.advance(step_s)
            self._time += timedelta(seconds=step_s)
            snapshot = self._poll(close=close)
            self.analyzer.take(snapshot, self._time)
            rising = any(pack.in_knee and pack.current > 0 for pack in snapshot.packs)
            close = rising or self.analyzer.seen.near_reading(snapshot)

    def _poll(self, *, close: bool) -> Snapshot:
        at = (self._time - self._since).total_seconds()
        for block in self._map.plan(at, Depth.CLOSE if close else Depth.SLOW):
            values = self._venus.read(block.address, block.count)
            self._map.registers.store(block, values, at)
        return self._map.decode(at, close)
