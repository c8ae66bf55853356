"""A simulated battery whose slow phases are fast-forwarded."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from math import inf

from simulator import Pack, Server, Venus

from .bms import Bms
from .const import HOST
from .life import Life
from .terminal import say

FAST_SPEED = 50
# The last millivolts pass in real time, so that the top is never jumped over.
REAL_TIME_FROM_MV = 3577
# Only a top-off gets this far, and the BMS itself ends that.
FAST_AGAIN_FROM_MV = 3586
# A gentle discharge ends at 3.49 or 3.48 V, and must not run far past that.
FAST_DOWN_TO_MV = 3475
GENTLE_BELOW_W = 300
REST_S = 60
_TICK_S = 0.1


class Battery:
    """A Venus without a clock of its own, and what truly happened to it."""

    def __init__(
        self,
        name: str,
        venus: Venus,
        bms: Bms | None = None,
        *,
        modbus: bool = True,
        life: Life | None = None,
    ) -> None:
        self.name = name
        # A battery with both is first watched through its entities, and then connected.
        self.bms, self.modbus = bms, modbus
        self.venus, self.life = venus, life
        self.server = Server(venus)
        self.owners_mode = venus.user_mode
        # By pack number: the delta after the last minute of being held still.
        self.rested_delta_mv: dict[int, float] = {}
        self._rested_at = inf
        self._fast = False

    @property
    def pack(self) -> Pack:
        """The pack that is connected."""
        return self.venus.packs[self.venus.active_pack - 1]

    @property
    def away(self) -> bool:
        """Whether it has stopped answering before the demo starts."""
        return bool(self.life and self.life.away_for)

    def charge_to(self, max_mv: float, sun_w: float) -> None:
        """Skip to the moment when the sun has brought the top cell to this voltage."""
        self.venus.sun_w = sun_w
        while self.pack.max_mv < max_mv:
            self.venus.advance(1)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Serve Modbus on loopback, and let time pass."""
        await self.server.start(HOST)
        ticking = asyncio.create_task(self._keep_time())
        try:
            yield
        finally:
            ticking.cancel()
            await self.server.stop()

    async def _keep_time(self) -> None:
        clock = asyncio.get_running_loop().time
        then = clock()
        while True:
            await asyncio.sleep(_TICK_S)
            elapsed, then = (now := clock()) - then, now
            self._announce_speed()
            self._pass(elapsed)
            self._note_rest()

    def _pass(self, real_s: float) -> None:
        # Second by second, so that a late tick cannot overshoot.
        while real_s > 0 and self._may_hurry():
            self.venus.advance(min(1, real_s * FAST_SPEED))
            real_s -= 1 / FAST_SPEED
        self.venus.advance(max(real_s, 0))

    def _may_hurry(self) -> bool:
        powers_w, max_mv = (
            (self.venus.setpoint_w or 0, self.venus.ac_w),
            self.pack.max_mv,
        )
        if all(0 < watts < GENTLE_BELOW_W for watts in powers_w):
            return not REAL_TIME_FROM_MV <= max_mv < FAST_AGAIN_FROM_MV
        if all(0 < -watts < GENTLE_BELOW_W for watts in powers_w):
            return max_mv > FAST_DOWN_TO_MV
        return False

    def _announce_speed(self) -> None:
        if (fast := self._may_hurry()) != self._fast:
            self._fast = fast
            speed = f"{FAST_SPEED} times as fast" if fast else "in real time again"
            say(f"{self.name}: the simulator runs {speed}")

    def _note_rest(self) -> None:
        venus, pack = self.venus, self.pack
        if not venus.remote or abs(pack.current_a) > 0.1:
            self._rested_at = venus.time + REST_S
        elif venus.time >= self._rested_at:
            self._rested_at = inf
            self.rested_delta_mv[venus.active_pack] = pack.max_mv - pack.min_mv
