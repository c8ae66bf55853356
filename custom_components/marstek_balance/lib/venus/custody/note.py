"""What must be undone, and the promise that it is on disk."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import StrEnum
from typing import Any, Protocol

from ..commands import WorkMode

# Past this many, every new power of a controller's would cost a write to the disk.
MOST_NOTED_POWERS = 48


class Stage(StrEnum):
    """How far the hand-back has come."""

    HELD = "held"
    RELEASING = "releasing"  # Whether the owner's mode came back is not yet known.
    RELEASED = "released"  # Only the watch for a relapse is left.


class Notice(StrEnum):
    """What the owner should hear of a hand-back."""

    WORK_MODE_WRITTEN = "work_mode_written"
    WORK_MODE_DIFFERS = "work_mode_differs"
    HOLDER_UNKNOWN = "holder_unknown"


@dataclass(frozen=True, slots=True, kw_only=True)
class Note:
    """A hand-back that we owe."""

    # None if the owner has asked us to free a battery that we have no note of.
    work_mode: WorkMode | None
    stage: Stage = Stage.HELD
    # Every setpoint that our writes can have caused. Any other is someone else's.
    powers_w: tuple[int, ...] = ()
    any_power: bool = False

    def with_powers(self, *powers_w: int) -> Note:
        """Return the note with these setpoints among ours."""
        powers = tuple(sorted({*self.powers_w, *powers_w} - {0}))
        if self.any_power or len(powers) > MOST_NOTED_POWERS:
            return replace(self, powers_w=(), any_power=True)
        return replace(self, powers_w=powers)


@dataclass(frozen=True, slots=True)
class CapNote:
    """The limits that we have stored in the battery, by register."""

    # What each may hold by our doing: one value, or more until a write has settled.
    written: Mapping[int, tuple[int, ...]] = field(default_factory=dict)
    # The last value seen there that was not ours.
    owners: Mapping[int, int] = field(default_factory=dict)
    # When the last day's writes were made.
    times: tuple[datetime, ...] = ()

    def __post_init__(self) -> None:
        if not all(self.written.values()):
            raise ValueError("a written register has no value")


@dataclass(frozen=True, slots=True, kw_only=True)
class Debts:
    """Everything that we owe one battery. It is stored, in a format that is frozen."""

    note: Note | None
    # The owner's charge target in 0.1 %, if it has to be restored.
    owed_target: int | None = None
    cap_note: CapNote = field(default_factory=CapNote)
    # A work mode that a gateway client chose while we had the battery.
    chosen_mode: int | None = None
    # The owner took the battery back in the app, so any stored work has to end.
    mode_changed: bool = False
    # The mode that the last release brought back by itself.
    kept_mode: WorkMode | None = None
    # A recent notice, which a crash must not keep from the owner.
    notice: Notice | None = None


class NoteStore(Protocol):
    """Where the debts survive a crash."""

    @property
    def debts(self) -> Debts:
        """What is owed now."""

    async def async_write(self, **changes: Any) -> bool:
        """Change fields of the debts, and return whether that reached the disk."""
