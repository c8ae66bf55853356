"""The control registers: the only ones that are ever written."""

from dataclasses import dataclass, replace
from enum import IntEnum

from ..battery.snapshot import Control
from .registers import Block, Registers

REMOTE_ON = 0x55AA
REMOTE_OFF = 0x55BB
_REMOTE_RESERVED = 0x55FF
# A stored limit is never 0 W: after a reboot, the firmware would not clear that.
LEAST_CAP_W = 1


class Writable(IntEnum):
    """Every register that may be written."""

    REMOTE = 42000
    DIRECTION = 42010
    CHARGE_POWER = 42020
    DISCHARGE_POWER = 42021
    # EEPROM, and AI mode reads back as self-consumption: a last resort only.
    WORK_MODE = 43000
    # G2 only, in 0.1 %, and taken to be EEPROM.
    CHARGE_TARGET = 44000
    # EEPROM, in W. They bind every mode, and outlive us.
    CHARGE_CAP = 44002
    DISCHARGE_CAP = 44003


class ForceMode(IntEnum):
    """What a battery under remote control does."""

    STOP = 0
    CHARGE = 1
    DISCHARGE = 2


class WorkMode(IntEnum):
    """The owner's mode. Under remote control it reads as self-consumption."""

    MANUAL = 0
    SELF_CONSUMPTION = 1
    AI = 2

    @property
    def write(self) -> Write:
        """The write that chooses this mode, which also ends remote control."""
        return Writable.WORK_MODE, self


type Write = tuple[int, int]

ENABLE: Write = (Writable.REMOTE, REMOTE_ON)
# The battery then reloads its own mode, AI included.
RELEASE: Write = (Writable.REMOTE, REMOTE_OFF)
# A G2 may refuse this while control is off.
STOP: Write = (Writable.DIRECTION, ForceMode.STOP)


@dataclass(frozen=True, slots=True, kw_only=True)
class Sight:
    """One look at the control registers."""

    control: Control
    direction: int
    # When the oldest of them was read.
    at: float
    # Whether remote control has read as on since we last set it, and whether the
    # connection has been made anew since that.
    obeyed: bool
    reconnected: bool
    # G3 reloads the saved mode by itself on a release. G2 may not.
    may_lose_mode: bool
    # None if it is unknown to us, or if remote control hides it.
    mode: WorkMode | None = None
    # Whether the mode was read with the very next request after a release.
    at_once: bool = False

    @property
    def would_charge(self) -> bool:
        """Whether an enable could start a charge, whatever power was read."""
        return self.direction == ForceMode.CHARGE

    @property
    def values(self) -> set[Write]:
        """What the setpoint registers hold."""
        stored = (setpoint_writes(each)[0] for each in self.control.stored_w if each)
        return {*stored, (Writable.DIRECTION, self.direction)}

    def is_set_to(self, power_w: int | None) -> bool:
        """Return whether remote control is on, with just this setpoint."""
        # A poll can show a new direction before its power, which reads as 0 W.
        whole = bool(self.direction) == bool(power_w)
        return self.control.remote and self.control.setpoint_w == power_w and whole


REMOTE = Block(Writable.REMOTE, 1, slow_age=120, replies=3, steady_age=15)
_DIRECTION = Block(Writable.DIRECTION, 1, slow_age=120, close_age=6, replies=3)
POWERS = Block(Writable.CHARGE_POWER, 2, slow_age=120, close_age=6, replies=3)
SETPOINT = (_DIRECTION, POWERS)
IN_RAM = {address for block in (REMOTE, *SETPOINT) for address in block.addresses}
# Whether an enable starts a charge, and whose a battery is, rest on these.
SURE_DIRECTION = replace(_DIRECTION, replies=4, confirming=3)
SURE_POWERS = replace(POWERS, confirming=3)
# This one ends work, and may be written back to EEPROM.
WORK_MODE = Block(Writable.WORK_MODE, 1, replies=3)
SURE_MODE = replace(WORK_MODE, confirming=3)
# A G2 has its cut-offs right before the caps.
CUT_OFFS = Block(Writable.CHARGE_TARGET, 4, 300, 60, optional=True, replies=2)
CAPS = Block(Writable.CHARGE_CAP, 2, 600, 60, optional=True, replies=2)


def setpoint_writes(power_w: int) -> list[Write]:
    """Return the writes for a signed power, the amount before the direction."""
    if power_w == 0:
        return [STOP]
    if power_w > 0:
        return [
            (Writable.CHARGE_POWER, power_w),
            (Writable.DIRECTION, ForceMode.CHARGE),
        ]
    return [
        (Writable.DISCHARGE_POWER, -power_w),
        (Writable.DIRECTION, ForceMode.DISCHARGE),
    ]


def decode_control(registers: Registers) -> Control:
    """Return who is in control, and the power asked for."""
    remote = registers.get(Writable.REMOTE)
    powers: dict[int, int] = {
        ForceMode.CHARGE: registers.unsigned(Writable.CHARGE_POWER),
        ForceMode.DISCHARGE: -registers.unsigned(Writable.DISCHARGE_POWER),
    }
    return Control(
        remote=remote == REMOTE_ON,
        reserved=remote == _REMOTE_RESERVED,
        setpoint_w=powers.get(registers.unsigned(Writable.DIRECTION), 0),
        stored_w=tuple(powers.values()),
    )
