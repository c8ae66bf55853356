"""Judges the eight rules of docs/custody.md by the simulator's truth and the disk.

Whoever acts keeps a `Facts` up to date, passes on each read and write, and calls
`tick` every second, and `mode_chosen`, `parted` and `finished` as they say. Breaches
are collected in `breaches`, since an exception would only end the connection.
"""

from collections import Counter
from dataclasses import dataclass
import math

from tests.support.rig import HOUR

from .conclusions import Conclusions
from .doubts import Doubts
from .facts import (
    CHARGE_W,
    DIRECTION,
    DISCHARGE_W,
    FULL,
    FULL_CHARGE,
    IN_FLIGHT_S,
    OFF,
    ON,
    REMOTE,
    REQUEST,
    RUN,
    TAPER,
    TARGET,
    WORK_MODE,
    Disk,
    mode_word,
)
from .phases import Phases
from .yielding import Yielding

LISTED = {REMOTE, DIRECTION, CHARGE_W, DISCHARGE_W, WORK_MODE, TARGET}
CEILING_MV = 3620
# 3.48 V, less the noise and what a cell gains between two ticks.
KNEE_MV = 3470
DOUBT_SHOWS_S = 30
# The longest back-off, and a poll.
RECONNECT_S = 75
HAND_BACK_S = 150
ATTEMPTS = 3
REPAIRS = {"hand_back_failed", "holder_unknown"}


@dataclass(frozen=True)
class Breach:
    # 0 for an exception.
    rule: int
    what: str
    at: float

    def __str__(self):
        return f"rule {self.rule} at {self.at:.1f} s: {self.what}"


class Oracle:
    def __init__(self, battery, facts):
        self.breaches = []
        # Whether, when it should have been free, the battery was held under an issue.
        self.held_under_repair = self.left_under_repair = False
        # Whether the last resort, which cannot know of AI mode, has ended that mode.
        self.lost_ai = False
        self.conclusions = Conclusions(battery, facts)
        self.phases = Phases(battery)
        self.yielding = Yielding(battery, facts)
        self._battery, self._venus, self._facts = battery, battery.venus, facts
        self._now = battery.hass.loop.time
        self._doubts = Doubts(battery, facts)
        self._in_touch_since = self._tended_since = math.inf
        self._wished_at = dict.fromkeys((TAPER, RUN, FULL_CHARGE, REQUEST), -math.inf)
        self._in_knee_at = self._taken_at = -math.inf
        self._releases = 0
        self._eeprom = Counter()
        self._eeprom_spell = None
        self._mode_before = facts.mode
        self._mode_written = self._told_of_mode = False

    def on_write(self, write):
        disk, command = Disk.read(self._battery), (write.address, write.value)
        self.note_wishes()
        if self.yielding.crosses_the_owners_choice(write):
            self._facts.mode, self._mode_before = self._venus.user_mode, None
        takes = (
            command in ((REMOTE, ON), (TARGET, FULL))
            or write.address in (CHARGE_W, DISCHARGE_W)
            or (write.address == DIRECTION and write.value != 0)
        )
        for rule, found in (
            (1, self._unasked(write, disk, takes)),
            (2, self._unnoted(write, disk) if takes else ()),
            (4, self._unsafe(write)),
            (6, self._unlisted(write)),
            (7, self.yielding.overwritten(write)),
        ):
            self._add(rule, (f"{what}: {command[0]} = {command[1]}" for what in found))
        self.yielding.on_write(write)
        if command == (REMOTE, ON):
            self._releases, self._taken_at = 0, self._now()
        self._releases += command == (REMOTE, OFF)
        self._mode_written |= write.address == WORK_MODE
        self._mode_before = self._venus.user_mode
        self.yielding.follow_rival()

    def on_bug(self, what):
        self._add(0, [what])

    def on_refused_write(self, command):
        self._releases += command == (REMOTE, OFF)

    def on_read(self, address):
        self.yielding.on_read(address)

    def tick(self):
        facts, now = self._facts, self._now()
        reachable = not (facts.link or self._venus.rebooting or facts.crashed)
        in_touch, tended = facts.running and reachable, facts.tending and reachable
        self._tended_since = min(self._tended_since, now) if tended else math.inf
        self.conclusions.follow(now)
        told = any("work mode" in title for title in self._battery.notifications)
        self._told_of_mode |= told
        self._in_touch_since = min(self._in_touch_since, now) if in_touch else math.inf
        self._doubts.tick(now, in_touch=self._in_touch_for(RECONNECT_S))
        self.yielding.follow_rival()
        self.note_wishes()
        if not in_touch:
            self.phases.forget()
        if facts.crashed:
            return
        disk = Disk.read(self._battery)
        self._add(5, self.phases.unexplained_endings(disk))
        self._add(8, self.conclusions.false_ones(disk))
        quiet_since = max(self._tended_since, facts.mishandled_at)
        if now - quiet_since > RECONNECT_S + HAND_BACK_S:
            self._add(3, self._not_as_it_was())
        if in_touch:
            self._add(3, self._kept())
            self._add(4, self._charging_on())
            # A request has its own duration, and may hold the battery still.
            held = self._held_unreported and not self._wished(REQUEST)
            self._add(5, self.phases.overruns(now, held=held))
            self._add(
                5, self.phases.unexplained_taper(disk, disk_behind=facts.disk_behind)
            )
            self._add(7, self.yielding.running_on(disk, held=self._held))
        if not facts.disk_behind and now - facts.asked_at > IN_FLIGHT_S:
            # What has ended by itself is no longer asked for.
            facts.wishes &= disk.wishes | {TAPER}

    def mode_chosen(self, mode):
        """Call this just before the owner chooses a mode in the app."""
        facts = self._facts
        self.yielding.mode_chosen(mode, Disk.read(self._battery), held=self._held)
        facts.mode = self._mode_before = mode
        facts.mode_chosen_at, self._mode_written = self._now(), False

    def parted(self):
        """Call this when an unload or the shutdown jobs have returned."""
        if self._held_unreported and self._now() > self._facts.undoing_until:
            self._add(3, ["still held after parting, with no repair issue"])

    def deleted(self):
        """Call this when the entry has been removed."""
        if any("Venus" in title for title in self._battery.notifications):
            self._add(3, ["a deleted entry leaves a notification"])

    def finished(self):
        """Call this once all is off and mended, and a hand-back has had its time."""
        self._add(3, self._not_as_it_was())
        self.left_under_repair = self._held and not self._held_unreported
        if self._venus.stats.forbidden:
            self._add(6, ["a forbidden address was touched"])

    @property
    def _held(self):
        return self._venus.remote and self._facts.rival_w is None

    @property
    def _held_unreported(self):
        return self._held and not self._battery.issues & REPAIRS

    def _in_touch_for(self, seconds):
        return self._now() - self._in_touch_since >= seconds

    def _add(self, rule, found):
        for what in found:
            if not any(breach.what == what for breach in self.breaches):
                self.breaches.append(Breach(rule, what, self._venus.time))

    def note_wishes(self):
        now = self._now()
        self._wished_at.update(dict.fromkeys(self._facts.wishes, now))
        if now < max(self._facts.requested_until, self._facts.client_until):
            self._wished_at[REQUEST] = now
        pack = self._battery.pack
        frozen = "frozen" in self._facts.doubts
        if (max(pack.sensor.sample()) if frozen else pack.max_mv) >= KNEE_MV:
            self._in_knee_at = now

    def _wished(self, *wishes, within=IN_FLIGHT_S):
        return any(self._now() - self._wished_at[wish] <= within for wish in wishes)

    def _unasked(self, write, disk, takes):
        asked = self._wished(RUN, FULL_CHARGE)
        if write.address == TARGET:
            owed = disk.owed_target is not None
        else:
            owed = disk.note is not None
            # A taper that has latched goes on although the cell sags.
            at_top = owed or self._now() - self._in_knee_at <= DOUBT_SHOWS_S
            asked |= (self._wished(TAPER) and at_top) or self._wished(REQUEST)
        if not (asked or (owed and not takes)):
            yield "a write that is neither asked for nor owed"

    def _unnoted(self, write, disk):
        facts, note = self._facts, disk.note
        if write.address == TARGET:
            if disk.owed_target != facts.target:
                yield "the owner's charge target is not on disk"
        elif note is None:
            yield "no note is on disk"
        elif self._now() - facts.mode_chosen_at > IN_FLIGHT_S:
            # Once the owner is told that the mode differs, it is theirs to put right.
            told = "work_mode_differs" in self._battery.issues
            owners = self._venus.user_mode if told else facts.mode
            if note["work_mode"] != mode_word(owners) and self._venus.remote:
                yield "the note holds another mode than the owner's"
            powers = {CHARGE_W: write.value, DISCHARGE_W: -write.value}
            if powers.get(write.address, 0) not in (0, *note["powers_w"]):
                yield "the note does not hold this power"

    def _unsafe(self, write):
        charges = (
            write.address == CHARGE_W
            or (write.address, write.value) == (DIRECTION, 1)
            or (write.address == REMOTE and write.value == ON and self._charging)
        )
        if not charges:
            return
        if self._now() - self._doubts.since > DOUBT_SHOWS_S:
            yield "a charge command on doubtful data"
        # Frozen registers hide the cell; how soon that must show is judged above.
        if write.max_cell_mv >= CEILING_MV and "frozen" not in self._facts.doubts:
            yield "a charge command with a cell at the ceiling"

    @property
    def _charging(self):
        return self._held and self._venus.setpoint_w > 0

    def _unlisted(self, write):
        facts = self._facts
        if write.address not in LISTED:
            yield "an unlisted register"
        if write.address not in (WORK_MODE, TARGET):
            return
        spell = facts.life, facts.asked_at, self._taken_at, self._venus.time // HOUR
        if spell != self._eeprom_spell:
            self._eeprom_spell, self._eeprom = spell, Counter()
        self._eeprom[write.address, write.value] += 1
        allowed = ATTEMPTS if write.address == TARGET else 1
        if self._eeprom[write.address, write.value] > allowed:
            yield "EEPROM is written over and over"
        if write.address == WORK_MODE:
            if self._releases < ATTEMPTS and self._mode_before == facts.mode:
                yield "the work mode is written, though not as the last resort"
        elif facts.target == FULL or write.value not in (FULL, facts.target):
            yield "a charge target that is neither a lift nor the owner's"

    def _charging_on(self):
        since = max(self._doubts.since, self._facts.mishandled_at)
        overdue = self._now() - since > DOUBT_SHOWS_S + IN_FLIGHT_S
        if overdue and self._in_touch_for(RECONNECT_S) and self._charging:
            yield "a charge stays commanded on doubtful data"

    def _kept(self):
        if (
            self._in_touch_for(RECONNECT_S + HAND_BACK_S)
            and self._now() - self._facts.mishandled_at > HAND_BACK_S
            and not self._wished(TAPER, RUN, FULL_CHARGE, REQUEST, within=HAND_BACK_S)
        ):
            yield from self._not_as_it_was()

    def _not_as_it_was(self):
        battery, venus, facts = self._battery, self._venus, self._facts
        if battery.issues & REPAIRS:
            self.held_under_repair |= self._held
            return
        if self._held:
            yield "the battery is still held, with no repair issue"
        if not venus.build.model.g3 and venus.read(TARGET) != [facts.target]:
            yield "the charge target is not restored, with no repair issue"
        if "work_mode_differs" in battery.issues:
            return
        lost_ai = (facts.mode, venus.user_mode) == ("ai", "self_consumption")
        # No register shows AI mode, so the last resort can only tell of its loss.
        if lost_ai and self._mode_written and self._told_of_mode:
            self.lost_ai = True
        elif venus.user_mode != facts.mode:
            yield "the owner's mode has not come back, with no repair issue"
