"""What must be undone, and the promise that it is on disk."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import StrEnum
from typing import Protocol

from ..venus.commands import WorkMode

# Past this many, every new power of a controller's would cost a write to the disk.
MOST_NOTED_POWERS = 48


class Stage(StrEnum):
    """How far the hand-back has come."""

    HELD = "held"
    # Told to let go; whether the owner's mode came back is not yet known.
    RELEASING = "releasing"
    # Seen in its own mode; only the watch for a relapse is left.
    RELEASED = "released"


@dataclass(frozen=True, slots=True, kw_only=True)
class Note:
    """A hand-back that we owe."""

    work_mode: WorkMode
    stage: Stage = Stage.HELD
    # Every setpoint that our writes can have caused. Any other is someone else's.
    powers_w: tuple[int, ...] = ()
    any_power: bool = False

    def explains(self, power_w: int) -> bool:
        """Return whether this setpoint can be our doing."""
        return self.any_power or power_w == 0 or power_w in self.powers_w

    def with_powers(self, *powers_w: int) -> Note:
        """Return the note with these setpoints among ours."""
        powers = tuple(sorted({*self.powers_w, *powers_w} - {0}))
        if self.any_power or len(powers) > MOST_NOTED_POWERS:
            return replace(self, powers_w=(), any_power=True)
        return replace(self, powers_w=powers)

    def narrowed(self, *powers_w: int) -> Note:
        """Return the note with no setpoints but those of these that are ours."""
        left = tuple(power for power in powers_w if power and self.explains(power))
        return replace(self, powers_w=left, any_power=False)


@dataclass(frozen=True, slots=True)
class CapNote:
    """The limits that we have stored in the battery, by register."""

    # What each may hold by our doing: one value, or more until a write has settled.
    written: Mapping[int, tuple[int, ...]] = field(default_factory=dict)
    # The last value seen there that was not ours.
    owners: Mapping[int, int] = field(default_factory=dict)
    # When the last day's writes were made.
    times: tuple[datetime, ...] = ()


class Custody(StrEnum):
    """How far we have the battery, the least pressing state first."""

    NONE = "none"
    # Handed back, and watched in case it falls back under our command.
    CHECKING = "checking"
    HELD = "held"
    HANDING_BACK = "handing_back"
    FAILED = "failed"


class NoteStore(Protocol):
    """Where the note survives a crash."""

    @property
    def note(self) -> Note | None:
        """The note, if a hand-back is owed."""

    async def async_write_note(self, note: Note | None) -> bool:
        """Replace the note, and return whether that reached the disk."""

    @property
    def owed_target(self) -> int | None:
        """The owner's charge target in 0.1 %, if it has to be restored."""

    async def async_write_owed_target(self, target: int | None) -> bool:
        """Replace that target, and return whether that reached the disk."""

    @property
    def cap_note(self) -> CapNote:
        """The stored limits."""

    async def async_write_cap_note(self, note: CapNote) -> bool:
        """Replace that note, and return whether that reached the disk."""
