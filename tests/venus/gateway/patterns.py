"""How four programs talk to a Venus, imitated. None of them is run here.

Each has a `wish`: a signed power, or None for the battery's own mode.

They follow evcc b29b49e, the Node-RED flow 7eea667, marstek_venus_modbus c8e79ed and
Omnibattery 1.1.0rc1.
"""

import asyncio
from contextlib import suppress
import math

from tests.support.client import OFF, ON, Client, RefusedError

FAILURES = (OSError, EOFError, RefusedError)


def direction(power_w):
    return 0 if not power_w else 1 if power_w > 0 else 2


def amount(power_w):
    return [(42020 if power_w > 0 else 42021, abs(power_w))] if power_w else []


class Pattern:
    """Polls at its own pace, and hangs up and redials after any error."""

    every_s = 5
    timeout_s = 5
    closes_after_s = None

    def __init__(self, hass, port, source="127.0.0.1"):
        self.wish = self.sent = None
        self.errors = 0
        self.enabled_at = -math.inf
        self._address, self._client = (port, source), None
        self._task = hass.async_create_background_task(self._run(), "client")

    def writes(self):
        """Return this turn's writes. By default a wish is sent once."""
        if self.wish == self.sent:
            return []
        if self.wish is None:
            return [(42000, OFF)]
        return [(42000, ON), *amount(self.wish), (42010, direction(self.wish))]

    def hang_up(self):
        if self._client:
            self._client.close()
        self._client = None

    async def stop(self):
        assert not self._task.done(), self._task.exception()
        self._task.cancel()
        with suppress(asyncio.CancelledError):
            await self._task
        self.hang_up()

    async def _run(self):
        while True:
            try:
                await self._turn()
            except FAILURES:
                self.errors += 1
                self.hang_up()
            await asyncio.sleep(self.closes_after_s or 0)
            if self.closes_after_s:
                self.hang_up()
            await asyncio.sleep(self.every_s - (self.closes_after_s or 0))

    async def _turn(self):
        client = self._client = self._client or await Client.at(*self._address)
        wish, writes = self.wish, self.writes()
        async with asyncio.timeout(self.timeout_s):
            await client.read(32104)
        for write in writes:
            if write == (42000, ON):
                self.enabled_at = asyncio.get_running_loop().time()
            async with asyncio.timeout(self.timeout_s):
                await client.write(*write)
        self.sent = wish


class Evcc(Pattern):
    """Sends a mode once, and stops at the first error."""

    every_s = 30

    def writes(self):
        if self.wish is None and self.sent is not None:
            return [(44002, 2500), (42000, ON), (43000, 1), (42000, OFF)]
        return super().writes()


class SlowEvcc(Evcc):
    """Its library closes a socket that has been idle for a minute."""

    every_s, closes_after_s = 90, 60


class NodeRed(Pattern):
    """Repeats 42000 and 42010, but sends the power only when it changes."""

    def writes(self):
        if self.wish is None:
            return super().writes()
        changed = amount(self.wish) if self.wish != self.sent else []
        return [(42000, ON), *changed, (42010, direction(self.wish))]


class VenusModbus(Pattern):
    """marstek_venus_modbus writes a register when the owner changes its entity."""

    every_s = 10


class Omnibattery(Pattern):
    """Sends its whole command at every turn."""

    every_s = 3

    def writes(self):
        if self.wish is None:
            return super().writes()
        powers = [(42020, max(self.wish, 0)), (42021, max(-self.wish, 0))]
        return [(42000, ON), *powers, (42010, direction(self.wish))]


PATTERNS = {
    "evcc": Evcc,
    "node_red": NodeRed,
    "marstek_venus_modbus": VenusModbus,
    "omnibattery": Omnibattery,
}
