"""What an automation or a client of the gateway asks of the battery."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
import math


class Requester(StrEnum):
    """Where a request comes from."""

    ACTION = "action"
    GATEWAY = "gateway"


@dataclass(frozen=True, slots=True)
class Request:
    """A signed AC power. At 0 the battery is kept still."""

    power_w: int
    asker: Requester


class Requests:
    """An action's request comes before the gateway's, for as long as it lasts.

    A restart clears an action's request. The gateway stores its own.
    """

    def __init__(self, now: Callable[[], float]) -> None:
        self._now = now
        self._action_w = 0
        self._action_until = -math.inf
        self.gateway_w: int | None = None
        self.on_revoked: Callable[[], None] | None = None

    @property
    def current(self) -> Request | None:
        """The request to follow now."""
        if self._now() < self._action_until:
            return Request(self._action_w, Requester.ACTION)
        if self.gateway_w is None:
            return None
        return Request(self.gateway_w, Requester.GATEWAY)

    def ask(self, power_w: int, seconds: float) -> None:
        """Take an action's request."""
        self._action_w, self._action_until = power_w, self._now() + seconds

    def release(self) -> None:
        """End an action's request."""
        self._action_until = -math.inf

    def revoke(self) -> None:
        """End every request, as the battery itself does when its mode is changed."""
        self.release()
        self.gateway_w = None
        if self.on_revoked:
            self.on_revoked()
