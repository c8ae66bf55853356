"""Rule 7: yield to another controller, and to the owner."""

import math

from tests.support.rig import MINUTE

from .facts import (
    CHARGE_W,
    DIRECTION,
    IN_FLIGHT_S,
    REMOTE,
    TAPER,
    TARGET,
    WORK_MODE,
    mode_word,
)

SHOW_A_RIVAL = (REMOTE, DIRECTION, CHARGE_W)


class Yielding:
    def __init__(self, battery, facts):
        # Writes that cut across a change before any read could have shown it.
        self.races = 0
        self._venus, self._facts = battery.venus, facts
        self._now = battery.hass.loop.time
        self._read_at = {}
        self._must_yield_since = None

    def on_read(self, address):
        self._read_at[address] = self._now()

    def follow_rival(self):
        if self._venus.setpoint_w != self._facts.rival_w:
            self._facts.rival_w = None

    def mode_chosen(self, mode, disk, *, held):
        """Only a change to or from manual mode can be told from a dropped command."""
        note = disk.note
        shows = note and mode_word(mode) != note["work_mode"]
        at_work = shows and held and note["stage"] == "held"
        self._must_yield_since = self._now() if at_work else None

    def crosses_the_owners_choice(self, write):
        """Return whether the mode was chosen between the last look and this write."""
        chosen_at = self._facts.mode_chosen_at
        crosses = write.address == WORK_MODE and self._unseen(chosen_at, [REMOTE])
        crosses = crosses and self._unseen(chosen_at, [WORK_MODE])
        self.races += crosses
        return crosses

    def overwritten(self, write):
        facts = self._facts
        if facts.rival_w is not None and write.address != TARGET:
            if self._unseen(facts.rival_since, SHOW_A_RIVAL):
                self.races += self._venus.setpoint_w != facts.rival_w
            else:
                yield "a write to a battery that another controller holds"
        if write.address == WORK_MODE and write.value != mode_word(facts.mode):
            yield "the owner's mode is overwritten"

    def running_on(self, disk, *, held):
        facts, since = self._facts, self._must_yield_since
        if since is None:
            return
        if facts.disk_behind or facts.asked_at >= since or disk.wishes <= {TAPER}:
            self._must_yield_since = None
        elif held and self._now() - since > MINUTE:
            yield "the work goes on after the owner changed the mode"

    def _unseen(self, since, addresses):
        oldest = min(self._read_at.get(address, -math.inf) for address in addresses)
        return oldest <= since and self._now() - since <= IN_FLIGHT_S
