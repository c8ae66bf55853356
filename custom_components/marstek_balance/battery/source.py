"""What the control loop needs from wherever a battery's values come from."""

from collections.abc import Mapping
from contextlib import AbstractAsyncContextManager
from typing import Protocol

from .model import Model
from .snapshot import Snapshot


class Source(Protocol):
    """Delivers the snapshots of one battery."""

    # What the methods raise while the battery is unreachable. Anything else is a bug.
    errors: tuple[type[Exception], ...]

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
