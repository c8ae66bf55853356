"""The control registers of a Venus, as a value."""

from typing import NamedTuple

from ..bench import CHARGE, DIRECTION, DISCHARGE, MODE, OFF, ON, REMOTE, TARGET

MODES = ("manual", "self_consumption", "ai")
FIELDS = {
    DIRECTION: "direction",
    CHARGE: "charge_w",
    DISCHARGE: "discharge_w",
    TARGET: "target",
}


def word(mode):
    """AI mode reads as self-consumption."""
    return int(mode != "manual")


class Battery(NamedTuple):
    mode: str = "ai"
    remote: bool = False
    direction: int = 0
    charge_w: int = 0
    discharge_w: int = 0
    target: int = 1000
    # It ignores every release, or obeys and falls into this mode.
    deaf: bool = False
    falls_into: str | None = None

    @property
    def would_give_w(self):
        return (0, self.charge_w, -self.discharge_w)[self.direction]

    @property
    def setpoint_w(self):
        return self.would_give_w if self.remote else None

    def read(self, address):
        if address == REMOTE:
            return ON if self.remote else OFF
        if address == MODE:
            return int(self.remote or word(self.mode))
        return getattr(self, FIELDS[address]) if address in FIELDS else 0

    def shown_at(self, address):
        """Return the fields of remote control that a read of this block shows."""
        names = {
            REMOTE: ("remote",),
            DIRECTION: ("direction",),
            CHARGE: ("charge_w", "discharge_w"),
        }
        return tuple((name, getattr(self, name)) for name in names.get(address, ()))

    def effect_of(self, address, value):
        """Return the fields that a write sets."""
        if address == MODE:
            return (("remote", False), ("mode", MODES[value]))
        if address != REMOTE:
            return ((FIELDS[address], value),)
        if value == OFF and (self.deaf or not self.remote):
            return ()
        if value == OFF:
            return (("remote", False), ("mode", self.falls_into or self.mode))
        return (("remote", True),)

    def undoing(self, effect):
        return tuple((name, getattr(self, name)) for name, _ in effect)

    def after(self, effect):
        return self._replace(**dict(effect))
