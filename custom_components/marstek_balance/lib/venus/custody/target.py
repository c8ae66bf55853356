"""Lifting a G2's charge target for a full charge, and putting the owner's back."""

from ...battery.snapshot import FULL_SOC
from ...battery.source import Custody
from ...reasons import Reason
from ..device import Venus
from ..models import FULL_TARGET
from .note import NoteStore
from .retry import OVERDUE_S, REFUSED_SPELLS, Retry


class ChargeTarget:
    """The charge target. Only one that we have lifted is ever written back."""

    def __init__(self, venus: Venus, notes: NoteStore) -> None:
        self._venus = venus
        self._notes = notes
        self._lifting = False
        self._refusals = 0
        self._retry = Retry()

    @property
    def state(self) -> Custody:
        """How far the restore has come. A lifted target alone needs no close watch."""
        if self._lifting or self._notes.debts.owed_target is None:
            return Custody.NONE
        if self._retry.verified:
            return Custody.CHECKING
        overdue = self._retry.age_s > OVERDUE_S
        return Custody.FAILED if overdue else Custody.HANDING_BACK

    @property
    def lifted(self) -> bool:
        """Whether the target is kept at 100 % in place of the owner's."""
        return self._lifting and self._notes.debts.owed_target is not None

    async def lift(self, shown_percent: float) -> Reason | None:
        """Have the target stand at 100 %, or return why it cannot."""
        if not self._lifting:
            self._lifting, self._retry = True, Retry()
        if shown_percent == FULL_SOC:
            return None
        if (target := await self._venus.read_charge_target()) in (None, FULL_TARGET):
            return None
        owed = self._notes.debts.owed_target
        if self._retry.attempts and target != owed:
            await self._notes.async_write(owed_target=None)
            return Reason.TARGET_CHANGED
        if self._retry.exhausted:
            return Reason.TARGET_CHANGED
        if target != owed and not await self._notes.async_write(owed_target=target):
            await self._notes.async_write(owed_target=owed)
            return Reason.STORAGE_FAILED
        if await self._write(FULL_TARGET):
            self._refusals = 0
            return None
        self._refusals = (self._refusals + 1) % REFUSED_SPELLS
        return Reason.WRITE_REFUSED if self._refusals else Reason.TARGET_CHANGED

    def let_go(self) -> None:
        """Stop lifting. Nothing is sent until the next step of the restore."""
        if self._lifting:
            self._lifting, self._retry = False, Retry()

    async def restore(self) -> None:
        """Take the next step of any restore that is owed."""
        self.let_go()
        if (owed := self._notes.debts.owed_target) is None:
            return
        if (target := await self._venus.read_charge_target()) is None:
            return
        self._retry.observe(target != FULL_TARGET)
        if self._retry.settled:
            await self._notes.async_write(owed_target=None)
        elif not self._retry.verified and self._retry.due:
            await self._write(owed)

    async def _write(self, target: int) -> bool:
        self._retry.count_attempt()
        if not (accepted := await self._venus.write_charge_target(target)):
            self._retry.excuse_refusal()
        return accepted
