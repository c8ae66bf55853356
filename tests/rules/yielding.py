"""Rule 7: yield to another controller, and to the owner."""

import math

from tests.support.rig import MINUTE

from .facts import (
    CHARGE_W,
    DIRECTION,
    DISCHARGE_W,
    IN_FLIGHT_S,
    ON,
    REMOTE,
    TAPER,
    TARGET,
    WORK_MODE,
    mode_word,
)

SHOW_A_RIVAL = (REMOTE, DIRECTION, CHARGE_W)
# For this long a battery may undo a write, and the integration watches for that.
UNDOING_S = 60
# The owner gets the battery at this change of mode, at the latest.
INSISTS = 3


class Yielding:
    def __init__(self, battery, facts):
        # Writes that cut across a change before any read could have shown it.
        self.races = 0
        self._venus, self._facts = battery.venus, facts
        self._server = battery.server
        self._now = battery.hass.loop.time
        self.read_at = {}
        self._must_yield_since = None
        # Rivals whose registers are just what an undo of our own writes would leave.
        self.look_alikes = 0
        self._looks_undone = False
        self._registers = {}
        self._replaced = {}
        self._taken_at = -math.inf
        self._release_sent = False
        # The owner's changes that we could see and overruled, and one that is new.
        self._overruled = {}
        self._changed_in = None
        # The owner chose the mode that a forgetful battery had just fallen into.
        self._choice_changed_nothing = False

    def on_write(self, write):
        before, now = self._registers.get(write.address), self._now()
        self._replaced[write.address, before] = now
        self._note_registers()
        if (write.address, write.value) == (REMOTE, ON):
            self._taken_at = now
        if write.address == REMOTE:
            self._release_sent = write.value != ON

    def rival_comes(self, power_w):
        """Call this just before another controller writes."""
        self._note_registers()
        power = (CHARGE_W if power_w > 0 else DISCHARGE_W, abs(power_w))
        self._looks_undone = all(
            self._registers[address] == value
            or self._now() - self._replaced.get((address, value), -math.inf) < UNDOING_S
            for address, value in ((REMOTE, ON), (DIRECTION, 1 + (power_w < 0)), power)
        )

    def _note_registers(self):
        controller = self._venus.sync().controller
        self._registers = {
            address: controller.read(address)
            for address in (REMOTE, DIRECTION, CHARGE_W, DISCHARGE_W)
        }

    def on_read(self, address):
        self.read_at[address] = self._now()
        self._note_registers()

    def follow_rival(self):
        if self._venus.setpoint_w != self._facts.rival_w:
            self._facts.rival_w = None

    def mode_chosen(self, mode, disk, *, held):
        """Expect a yield: at once for manual mode, else when the owner insists."""
        note, facts = disk.note, self._facts
        self._choice_changed_nothing = not held and mode == self._venus.user_mode
        obeyed = held and self.read_at.get(REMOTE, -math.inf) > self._taken_at + 1
        seen = obeyed and facts.running and not facts.link
        if seen and self._release_sent:
            # The battery comes free, just as if it had obeyed the release.
            seen, self.races = False, self.races + 1
        self._changed_in = self._spell() if seen else None
        shows = note and mode_word(mode) != note["work_mode"]
        at_work = shows and held and note["stage"] == "held"
        self._must_yield_since = self._now() if at_work else None

    def crosses_the_owners_choice(self, write):
        """Return whether the mode was chosen between the last look and this write."""
        chosen_at = self._facts.mode_chosen_at
        unread = all(self._unseen(chosen_at, [each]) for each in (REMOTE, WORK_MODE))
        recent = self._now() - chosen_at <= IN_FLIGHT_S
        unseen = unread or (self._choice_changed_nothing and recent)
        crosses = write.address == WORK_MODE and unseen
        self.races += crosses
        return crosses

    def overwritten(self, write):
        facts = self._facts
        if facts.rival_w is not None and write.address != TARGET:
            if self._unseen(facts.rival_since, SHOW_A_RIVAL):
                self.races += self._venus.setpoint_w != facts.rival_w
            elif self._looks_undone:
                self.look_alikes += self._venus.setpoint_w != facts.rival_w
            else:
                yield "a write to a battery that another controller holds"
        if write.address == WORK_MODE and write.value != mode_word(facts.mode):
            yield "the owner's mode is overwritten"
        if (write.address, write.value) == (REMOTE, ON):
            spell, self._changed_in = self._changed_in, None
            at_once = self._now() - facts.mode_chosen_at <= IN_FLIGHT_S
            # A client that enables control again overrules the app without us, too.
            asked_anew = facts.client and facts.client.enabled_at > facts.mode_chosen_at
            if spell == self._spell() and at_once and not asked_anew:
                self._overruled[spell] = self._overruled.get(spell, 0) + 1
                if self._overruled[spell] >= INSISTS:
                    yield "the owner is overruled for the third time"

    def _spell(self):
        """Return what changes when the owner asks anew, or the connection is new."""
        return self._facts.life, self._facts.asked_at, self._server.connections

    def running_on(self, disk, *, held):
        facts, since = self._facts, self._must_yield_since
        if since is None:
            return
        if facts.disk_behind or facts.asked_at >= since or disk.wishes <= {TAPER}:
            self._must_yield_since = None
        elif held and self._now() - since > MINUTE:
            yield "the work goes on after the owner changed the mode"

    def _unseen(self, since, addresses):
        oldest = min(self.read_at.get(address, -math.inf) for address in addresses)
        return oldest <= since and self._now() - since <= IN_FLIGHT_S
