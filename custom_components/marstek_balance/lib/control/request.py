"""What an automation or a client of the gateway asks of the battery."""

from dataclasses import dataclass
from enum import StrEnum


class Requester(StrEnum):
    """Where a request comes from."""

    ACTION = "action"
    GATEWAY = "gateway"


@dataclass(frozen=True, slots=True)
class Request:
    """A signed AC power. At 0 the battery is kept still."""

    power_w: int
    asker: Requester
