"""Carrying out care's command, and owing the battery back afterwards."""

from collections.abc import Callable

from ..care.arbiter import Command
from ..care.reasons import Reason
from ..venus.device import Venus
from ..venus.snapshot import Control, Snapshot
from .hand_back import Remark
from .note import Hold, Notebook
from .remote import Remote
from .target import Target


class Custodian:
    """Everything that is borrowed from one battery."""

    def __init__(
        self, venus: Venus, notebook: Notebook, remark: Callable[[Remark], None]
    ) -> None:
        self._remote = Remote(venus, notebook, remark)
        self._target = Target(venus, notebook)

    @property
    def hold(self) -> Hold:
        """Where custody stands."""
        return max(self._remote.hold, self._target.hold, key=list(Hold).index)

    @property
    def power_w(self) -> int | None:
        """The signed power that was last commanded, while the battery is held."""
        return self._remote.power_w

    def obstacle(self, control: Control) -> Reason | None:
        """Return why no command could be carried out now."""
        if self._remote.may_take(control):
            return None
        ours = self._remote.hold is not Hold.NONE
        return Reason.HANDING_BACK if ours else Reason.OTHER_CONTROLLER

    async def apply(self, command: Command, snapshot: Snapshot) -> Reason | None:
        """Carry out a command, or return why that is not possible.

        A hand-back has then begun, if one is owed.
        """
        if not command.lift_target:
            self._target.let_go()
        # The power goes first: at the top, seconds count.
        reason = await self._remote.apply(command.power_w, snapshot.control)
        if command.lift_target and not reason:
            reason = await self._target.lift(snapshot.charge_target)
        if reason:
            await self.hand_back()
        elif not command.lift_target:
            await self._target.restore()
        return reason

    def let_go(self) -> None:
        """End the hold. Nothing is sent until the next hand-back step."""
        self._remote.let_go()
        self._target.let_go()

    async def hand_back(self) -> None:
        """Take the next step of any hand-back that is owed."""
        self.let_go()
        await self._remote.hand_back()
        await self._target.restore()
