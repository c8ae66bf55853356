"""The remote-control registers as clients see them. They never reach the battery."""

import asyncio
from collections.abc import Callable, Container, Mapping

from ..venus.addresses import WATTS
from ..venus.commands import REMOTE_OFF, REMOTE_ON, ForceMode, Writable

# A request lapses when the client that last wrote has been silent, or gone, this long.
SILENT_S = 120
# Some clients connect anew for each write.
GONE_S = 60

_TARGET_SOC = 42011
CONTROLS: Mapping[int, Container[int]] = {
    Writable.REMOTE: (REMOTE_ON, REMOTE_OFF),
    Writable.DIRECTION: tuple(ForceMode),
    _TARGET_SOC: range(10, 101),
    Writable.CHARGE_POWER: WATTS,
    Writable.DISCHARGE_POWER: WATTS,
}


class ControlRegisters:
    """Turns the clients' control writes into one request, while someone holds it."""

    def __init__(self, on_request: Callable[[int | None], None]) -> None:
        self.values = dict.fromkeys(CONTROLS, 0) | {Writable.REMOTE: REMOTE_OFF}
        self._on_request = on_request
        self._loop = asyncio.get_running_loop()
        self._writer: object = None
        self._lapse: asyncio.TimerHandle | None = None
        # Which way the battery goes to reach the target SOC; 0 without a target.
        self._to_target = 0
        self._reported: int | None = None

    def write(
        self, client: object, values: Mapping[int, int], soc: float | None
    ) -> None:
        """Take a client's checked write, which makes it the holder."""
        self.values |= values
        if _TARGET_SOC in values:
            self.values[Writable.DIRECTION] = ForceMode.STOP
            self._to_target = (
                0 if soc is None else 1 if values[_TARGET_SOC] > soc else -1
            )
        elif Writable.DIRECTION in values:
            self._to_target = 0
        self._writer = client
        self.heard_from(client)
        self.follow(soc)

    def follow(self, soc: float | None) -> None:
        """Stop once the target SOC is reached."""
        if soc is not None and (soc - self.values[_TARGET_SOC]) * self._to_target >= 0:
            self._to_target = 0
        self._report()

    def heard_from(self, client: object) -> None:
        """Note that a client is alive."""
        if client is self._writer:
            self._lapse_in(SILENT_S)

    def lost(self, client: object) -> None:
        """Note that a client's connection has ended."""
        if client is self._writer and self._lapse:
            self._lapse_in(min(GONE_S, self._lapse.when() - self._loop.time()))

    def end(self) -> None:
        """End the request. Clients see a battery that has dropped remote control."""
        self.values |= {Writable.REMOTE: REMOTE_OFF, Writable.DIRECTION: ForceMode.STOP}
        if self._lapse:
            self._lapse.cancel()
        self._to_target, self._writer, self._lapse = 0, None, None
        self._report()

    def _lapse_in(self, seconds: float) -> None:
        if self._lapse:
            self._lapse.cancel()
        self._lapse = self._loop.call_later(seconds, self.end)

    def _report(self) -> None:
        values, power_w = self.values, None
        if values[Writable.REMOTE] == REMOTE_ON:
            power_w = {
                ForceMode.STOP: self._to_target * WATTS[-1],
                ForceMode.CHARGE: values[Writable.CHARGE_POWER],
                ForceMode.DISCHARGE: -values[Writable.DISCHARGE_POWER],
            }[ForceMode(values[Writable.DIRECTION])]
        if power_w != self._reported:
            self._reported = power_w
            self._on_request(power_w)
