"""Lifting a G2's charge target for a full charge, and putting the owner's back."""

import asyncio
import math

from ..care.reasons import Reason
from ..venus.device import Venus
from ..venus.models import FULL_TARGET
from ..venus.snapshot import FULL_SOC
from .hand_back import OVERDUE_S, PLAIN_ATTEMPTS, WATCH_S
from .note import Hold, Notebook

# The register is taken to be EEPROM.
RETRY_WHEN_FAILED_S = 3600


class Target:
    """The charge target. Only one that we have lifted is ever written back."""

    def __init__(self, venus: Venus, notebook: Notebook) -> None:
        self._venus = venus
        self._notebook = notebook
        self._now = asyncio.get_running_loop().time
        self._lifting = False
        self._writes = 0
        self._written_at = -math.inf
        self._owed_since = self._now()
        self._restored_at: float | None = None

    @property
    def hold(self) -> Hold:
        """Where the way back stands. A lifted target alone needs no close watch."""
        if self._lifting or self._notebook.owed_target is None:
            return Hold.NONE
        if self._restored_at is not None:
            return Hold.CHECKING
        overdue = self._now() - self._owed_since > OVERDUE_S
        return Hold.FAILED if overdue else Hold.HANDING_BACK

    @property
    def lifted(self) -> bool:
        """Whether the target is kept at 100 % in place of the owner's."""
        return self._lifting and self._notebook.owed_target is not None

    async def lift(self, shown_percent: float) -> Reason | None:
        """Have the target stand at 100 %, or return why it cannot."""
        if not self._lifting:
            self._lifting, self._writes, self._restored_at = True, 0, None
        if shown_percent == FULL_SOC:
            return None
        if (target := await self._venus.read_charge_target()) in (None, FULL_TARGET):
            return None
        owed = self._notebook.owed_target
        if self._writes and target != owed:
            await self._notebook.async_write_owed_target(None)
            return Reason.TARGET_CHANGED
        if self._writes >= PLAIN_ATTEMPTS:
            return Reason.TARGET_CHANGED
        if target != owed and not await self._notebook.async_write_owed_target(target):
            await self._notebook.async_write_owed_target(owed)
            return Reason.STORAGE_FAILED
        await self._write(FULL_TARGET)
        return None

    def let_go(self) -> None:
        """Stop lifting. Nothing is sent until the next step of the restore."""
        if self._lifting:
            self._lifting, self._writes, self._owed_since = False, 0, self._now()

    async def restore(self) -> None:
        """Take the next step of any restore that is owed."""
        self.let_go()
        if (owed := self._notebook.owed_target) is None:
            return
        target, now = await self._venus.read_charge_target(), self._now()
        if target is None:
            return
        if target == FULL_TARGET:
            if self._restored_at is not None:
                self._restored_at, self._owed_since = None, now
            if (
                self._writes < PLAIN_ATTEMPTS
                or now - self._written_at >= RETRY_WHEN_FAILED_S
            ):
                await self._write(owed)
        elif self._restored_at is None:
            self._restored_at = now
        elif now - self._restored_at >= WATCH_S:
            await self._notebook.async_write_owed_target(None)

    async def _write(self, target: int) -> None:
        self._writes, self._written_at = self._writes + 1, self._now()
        await self._venus.write_charge_target(target)
