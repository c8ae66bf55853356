"""What the oracle may go by: what was done to the battery, and what is on disk."""

from contextlib import suppress
from dataclasses import dataclass, field
import json
import math

from tests.venus.gateway.patterns import Pattern

REMOTE, DIRECTION, CHARGE_W, DISCHARGE_W = 42000, 42010, 42020, 42021
WORK_MODE, TARGET = 43000, 44000
ON, OFF, FULL = 0x55AA, 0x55BB, 1000

TAPER, RUN, FULL_CHARGE, REQUEST = "taper", "run", "full_charge", "request"

# A command that was decided on just before a change still goes out.
IN_FLIGHT_S = 15


def mode_word(mode):
    """AI mode reads as self-consumption."""
    return int(mode != "manual")


@dataclass
class Facts:
    """Kept up to date by whoever acts. Times are the event loop's."""

    mode: str
    target: int = FULL
    mode_chosen_at: float = -math.inf
    wishes: set[str] = field(default_factory=lambda: {TAPER})
    asked_at: float = -math.inf
    requested_until: float = -math.inf
    # Until when a client of the gateway talks, or has been silent for too short a time.
    client_until: float = -math.inf
    client: Pattern | None = None
    # Home Assistant is up with the entry loaded, and for which time that is.
    running: bool = False
    life: int = 0
    # The entry is disabled, deleted or cannot load, yet the integration is loaded.
    tending: bool = False
    # Between a crash and the restoring of the disk, the files mean nothing.
    crashed: bool = False
    # The troubles that last, by name, and since when.
    link: dict[str, float] = field(default_factory=dict)
    doubts: dict[str, float] = field(default_factory=dict)
    disk_full: bool = False
    disk_stalled: bool = False
    # Whether the files may lag behind the switches, after a full disk or a crash.
    disk_behind: bool = False
    # Until when the battery may still undo a write, and when it last mishandled one.
    undoing_until: float = -math.inf
    mishandled_at: float = -math.inf
    rival_w: int | None = None
    rival_since: float = math.inf
    # 1 for a grid sensor that shows import as positive, -1 if inverted, 0 without one.
    grid_sign: int = 0
    # The kinds of thing that have happened so far, and can be a reason to end work.
    happened: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class Disk:
    """The battery's memory and debts, read without the integration's help."""

    data: dict

    @classmethod
    def read(cls, battery):
        data = {}
        for suffix in ("", ".owed"):
            with suppress(FileNotFoundError):
                data |= json.loads(battery.file(suffix).read_bytes())["data"]
        return cls(data)

    @property
    def note(self):
        return self.data.get("note")

    @property
    def owed_target(self):
        return self.data.get("owed_target")

    @property
    def wishes(self):
        agenda = self.data.get("agenda", {})
        stored = {
            TAPER: self.data.get("taper", True),
            RUN: agenda.get("run"),
            FULL_CHARGE: agenda.get("order"),
        }
        return {wish for wish, value in stored.items() if value}

    def ending(self, wish):
        return self.data.get(f"{wish}_ended")
