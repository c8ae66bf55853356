"""The remote-control registers as clients see them. They never reach the battery.

Writes to 42000, 42010, 42011, 42020 and 42021 make one request, which all clients share
and read back. It belongs to the address that last wrote 42000 or 42010, or changed the
power. It ends, and 42000 reads as off, when that address falls silent, when the owner
changes to or from manual mode, and when the gateway is switched off or made read-only.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
import math
from typing import Protocol

from ...battery.snapshot import Snapshot
from ...timing import lasted
from ..addresses import WATTS
from ..commands import REMOTE_OFF, REMOTE_ON, ForceMode, WorkMode, Writable

# A request lapses when the address that holds it has been silent for this long.
SILENT_S = 120
# A request outlasts a reload or a restart for this long at most.
RETURN_WITHIN_S = 600
# So many unchanged commands, with no longer pause, are a habit and not a retry.
_REPEATS, _REPEATS_EVERY_S = 10, SILENT_S / 2

# A crash costs a standing request at most this much of its time to come back.
_SAVE_EVERY_S = 60
# Some clients change the power every second. Past this, it waits for the next save.
_QUICK_SAVES, _QUICK_SAVES_WITHIN_S = 10, 600

_TARGET_SOC = 42011
_SWITCHES = frozenset({Writable.REMOTE, Writable.DIRECTION})
CONTROLS: Mapping[int, Container[int]] = {
    Writable.REMOTE: (REMOTE_ON, REMOTE_OFF),
    Writable.DIRECTION: tuple(ForceMode),
    _TARGET_SOC: range(10, 101),
    Writable.CHARGE_POWER: WATTS,
    Writable.DISCHARGE_POWER: WATTS,
}
BLOCKING = frozenset({Writable.CHARGE_CAP, Writable.DISCHARGE_CAP})


@dataclass(frozen=True, slots=True)
class Block:
    """A stored limit that leaves no power, and the address that wrote it."""

    client: str
    # Whether that address has fallen silent since.
    abandoned: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class Controls:
    """What the clients have written. It is stored."""

    written: Mapping[int, int] = field(default_factory=dict)
    # Which way the battery goes to reach the target SOC; 0 without a target.
    to_target: int = 0
    # The address that commanded last, and when its request was last known to stand.
    holder: str | None = None
    stood_at: datetime | None = None
    # Whether the owner's mode was then manual. The other two modes read alike.
    in_manual_mode: bool | None = None
    # Whether the holder keeps repeating this command. Its reads then say nothing.
    repeated: bool = False
    # By register. They are followed apart from the request, and outlast it.
    blocks: Mapping[int, Block] = field(default_factory=dict)

    def __post_init__(self) -> None:
        possible = (v in CONTROLS.get(a, ()) for a, v in self.written.items())
        unknown = self.blocks.keys() - BLOCKING
        if not all(possible) or abs(self.to_target) > 1 or unknown:
            raise ValueError("no client can have written this")

    def value(self, address: int) -> int:
        """Return a register."""
        return self.written.get(address, REMOTE_OFF * (address == Writable.REMOTE))

    @property
    def power_w(self) -> int | None:
        """The signed power that is asked for, if any."""
        if self.value(Writable.REMOTE) == REMOTE_OFF:
            return None
        return {
            ForceMode.STOP: self.to_target * WATTS[-1],
            ForceMode.CHARGE: self.value(Writable.CHARGE_POWER),
            ForceMode.DISCHARGE: -self.value(Writable.DISCHARGE_POWER),
        }[ForceMode(self.value(Writable.DIRECTION))]


def _switched(new: Controls, old: Controls) -> bool:
    return any(new.value(each) != old.value(each) for each in _SWITCHES)


class Battery(Protocol):
    """The battery behind the gateway, as far as a client may reach it."""

    async def reach(self) -> Snapshot | None:
        """Return the last poll, or None if the battery is away."""

    async def write_setting(self, address: int, value: int) -> None:
        """Write a setting in EEPROM."""

    def request(self, power_w: int | None) -> None:
        """Take the clients' request, or its end."""

    def owners_setting(self, address: int) -> int | None:
        """Return a setting as the owner has it, where our custody changes it."""

    def save(self, controls: Controls) -> None:
        """Keep the registers for the next start."""

    def report_lapse(self, holder: str) -> None:
        """Tell the owner that a request has ended because its client has gone."""


class _Repeats:
    """Counts how often a client has enabled a command that already stood."""

    def __init__(self) -> None:
        self._count = 0
        self._at = -math.inf
        self._power_w: int | None = None

    def are_a_habit(self, power_w: int | None, now: float) -> bool:
        """Take in an enable."""
        if now - self._at > _REPEATS_EVERY_S:
            self._count = 0
        elif power_w == self._power_w:
            self._count += 1
        self._at, self._power_w = now, power_w
        return self._count >= _REPEATS


class ControlRegisters:
    """Turns the clients' control writes into one request, while someone holds it."""

    def __init__(
        self, battery: Battery, stored: Controls, utcnow: Callable[[], datetime]
    ) -> None:
        self._utcnow = utcnow
        self.controls = self._saved = stored
        self._battery = battery
        self._loop = asyncio.get_running_loop()
        self._lapse: asyncio.TimerHandle | None = None
        # A stored request applies only once its holder has been heard again.
        self._heard = False
        self._repeats = _Repeats()
        self._battery_away = False
        self._reported: int | None = None
        self._saved_at = -math.inf
        self._quick_saves = deque([-math.inf] * _QUICK_SAVES, maxlen=_QUICK_SAVES)

    def resume(self) -> None:
        """Give the holder of a stored request what is left of its time to come back."""
        stood_at = self.controls.stood_at
        away_s = abs(self._utcnow() - stood_at).total_seconds() if stood_at else None
        if away_s is not None and away_s < RETURN_WITHIN_S:
            self._lapse_in(RETURN_WITHIN_S - away_s)
        else:
            self._on_lapse()

    def expect_holder(self) -> None:
        """Note that clients can reach us. One that stays silent now has been down."""
        if self._lapse and self._lapse.when() > self._loop.time() + SILENT_S:
            self._lapse_in(SILENT_S)

    def suspend(self) -> None:
        """Take the request back, and keep it for the next start."""
        if self._lapse:
            self._lapse.cancel()
        if self._reported is not None or self.controls != self._saved:
            self._save()
        self._heard = False
        self._publish()

    def write(self, client: str, values: Mapping[int, int], soc: float | None) -> None:
        """Take a client's checked write. One that commands makes it the holder."""
        written, to_target = {**self.controls.written, **values}, 0
        if _TARGET_SOC in values:
            written[int(Writable.DIRECTION)] = int(ForceMode.STOP)
            to_target = 0 if soc is None else 1 if values[_TARGET_SOC] > soc else -1
        elif Writable.DIRECTION not in values:
            to_target = self.controls.to_target
        before = self.controls
        self.controls = replace(before, written=written, to_target=to_target)
        if self.controls.power_w != before.power_w or not _SWITCHES.isdisjoint(values):
            self.controls = replace(self.controls, holder=client)
        if self.controls.holder != before.holder or _switched(self.controls, before):
            self.controls = replace(self.controls, repeated=False)
            self._repeats = _Repeats()
        elif values.get(Writable.REMOTE) == REMOTE_ON and self._repeats.are_a_habit(
            self.controls.power_w, self._loop.time()
        ):
            self.controls = replace(self.controls, repeated=True)
        self._stop_at_target(soc)
        if client == self.controls.holder:
            self._renew()

    def follow(self, soc: float | None) -> None:
        """Stop once the target SOC is reached. A battery that is away has no SOC."""
        self._battery_away = soc is None
        self._stop_at_target(soc)
        self._publish()

    def heard_from(self, client: str) -> None:
        """Note that the client at an address is alive, on whichever connection."""
        if client != self.controls.holder:
            return
        if not self.controls.repeated:
            self._renew()
        elif self._battery_away:
            # A client whose read is refused does not get as far as its command.
            self._lapse_in(SILENT_S)

    def end(self) -> None:
        """End the request. Clients see a battery that has dropped remote control."""
        if self.controls.power_w is not None:
            written = {**self.controls.written, int(Writable.REMOTE): REMOTE_OFF}
            self.controls = Controls(written=written)
            self._publish()

    def _renew(self) -> None:
        self._heard = True
        self._lapse_in(SILENT_S)
        self._publish()

    def _stop_at_target(self, soc: float | None) -> None:
        to_target, target = self.controls.to_target, self.controls.value(_TARGET_SOC)
        if to_target and soc is not None and (soc - target) * to_target >= 0:
            self.controls = replace(self.controls, to_target=0)

    def _lapse_in(self, seconds: float) -> None:
        if self._lapse:
            self._lapse.cancel()
        self._lapse = self._loop.call_later(seconds, self._on_lapse)

    def _on_lapse(self) -> None:
        if self.controls.power_w is not None and self.controls.holder:
            self._battery.report_lapse(self.controls.holder)
        self.end()

    def _publish(self) -> None:
        power_w = self.controls.power_w if self._heard else None
        if power_w != self._reported:
            self._reported = power_w
            self._battery.request(power_w)
        if self._save_is_due():
            self._save()

    def _save_is_due(self) -> bool:
        now, new, old = self._loop.time(), self.controls, self._saved
        # A crash must not bring back a request that was released, turned or stopped.
        if _switched(new, old) or bool(new.power_w) != bool(old.power_w):
            return True
        saves = self._quick_saves
        if new != old and lasted(saves[0], _QUICK_SAVES_WITHIN_S, now):
            saves.append(now)
            return True
        return self._reported is not None and lasted(self._saved_at, _SAVE_EVERY_S, now)

    def _save(self) -> None:
        if self._reported is not None:
            mode = self._battery.owners_setting(Writable.WORK_MODE)
            manual = None if mode is None else mode == WorkMode.MANUAL
            self.controls = replace(
                self.controls, stood_at=self._utcnow(), in_manual_mode=manual
            )
        self._saved, self._saved_at = self.controls, self._loop.time()
        self._battery.save(self.controls)
