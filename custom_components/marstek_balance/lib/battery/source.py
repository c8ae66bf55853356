"""What the control loop needs from wherever a battery's values come from.

A new source gets a folder beside `lib/venus`, a place in the layers in pyproject.toml,
and a step in `config_flow`. `runtime/sources` returns it with its `Model`. A model
that is not `controllable` gets no custody, gateway or controls.
"""

from collections.abc import Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Protocol

from ..reasons import Reason
from .model import Model
from .snapshot import Snapshot, Stops


class SourceError(Exception):
    """A trouble that leaves no snapshot, with the entities that show it.

    A wrong value, unlike a missing one, may be a danger, and then stops the current.
    """

    def __init__(
        self, reason: Reason, names: Sequence[str], stops: Stops = Stops.NOTHING
    ) -> None:
        super().__init__(f"{reason}: {', '.join(names)}")
        self.reason, self.names, self.stops = reason, tuple(names), stops


class Custody(StrEnum):
    """How far we have the battery, the least pressing state first."""

    NONE = "none"
    # Handed back, and watched in case it falls back under our command.
    CHECKING = "checking"
    HELD = "held"
    HANDING_BACK = "handing_back"
    FAILED = "failed"


@dataclass(slots=True)
class SourceProfile:
    """What a source has found out about its battery. It is stored."""

    # Above zero, the published current is positive while charging.
    sign_votes: float = 0
    capacity_ah: float | None = None
    # How many cells each group of entities has shown.
    cells: dict[int, int] = field(default_factory=dict)
    # None until the cells have been at a voltage that tells.
    lfp: bool | None = None
    # Changes whenever the owner chooses the entities anew.
    choice_id: str | None = None
    # A restart must not end a trouble, so the rest is what was last seen. Probes and
    # alarms go by their place in the set-up, since entities can be renamed.
    probes_c: dict[str, float] = field(default_factory=dict)
    alarms: dict[int, str] = field(default_factory=dict)
    cut_off: set[int] = field(default_factory=set)
    voltage_has_agreed: bool = False
    voltage_off_mv: float = 0


class Source(Protocol):
    """Delivers the snapshots of one battery."""

    # What the methods raise while the battery is unreachable. Anything else is a bug.
    errors: tuple[type[Exception], ...]
    # The longest wait before an unreachable battery is tried again.
    longest_back_off_s: int

    @property
    def model(self) -> Model:
        """What the battery is and can do."""

    def in_use(self) -> AbstractAsyncContextManager[None]:
        """Keep open whatever the other methods need."""

    async def poll(self, *, close: bool) -> Snapshot:
        """Return the battery's state. A close poll is fresh enough to act on."""

    async def peek(self) -> int:
        """Return the connected pack's highest cell in mV, at the least cost."""

    def raw(self) -> tuple[Mapping[int, int], Mapping[int, float]]:
        """Return the undecoded values and when they were read, for a bug report."""
