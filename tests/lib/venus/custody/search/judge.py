"""Rules 1 to 8, judged by the battery's truth, the disk and what the owner is told.

It excuses only what no register shows, and names each kind in `unknowable`.
docs/custody.md has the reasons, under "Known gaps".
"""

from dataclasses import dataclass, field
import math

from homeassistant.helpers.registry import SAVE_DELAY_LONG

from ..bench import (
    CHARGE,
    DIRECTION,
    DISCHARGE,
    ENABLE,
    MODE,
    RELEASE,
    REMOTE,
    STOP,
    TARGET,
)
from .battery import Battery, word

LISTED = {REMOTE, DIRECTION, CHARGE, DISCHARGE, MODE, TARGET}
# The powers of another controller, which it may also have left in the registers.
RIVALS_W = (613, -777)
# An undo comes within 40 s, and a look that shows none may take another poll.
UNDOING_S = 45
MENDING_S = 13
# A mode has to stand for two polls, since it may lag behind a release.
SETTLING_S = 3
ATTEMPTS = 3

OWNER_RACES = "the owner chooses a mode between a look and a write"
OWNER_RACES_RELEASE = "the owner chooses a mode just as a G2 is released"
OWNER_CHOOSES_FALLBACK = "the owner chooses the mode that a G2 fell into"
LATE_MODE = "a G2 loses its mode late, when we have restarted or taken it again"
RIVAL_HIDES_MODE = "another controller hides the mode"
UNNOTED = "a crash follows a hand-back that the disk did not take"
RIVAL_RACES = "another controller comes between a look and a write"
RIVAL_LOOKS_ALIKE = "another controller returns with a power that we have replaced"


class BreachError(Exception):
    pass


def check(rule, holds, what):
    if not holds:
        raise BreachError(f"rule {rule}: {what}")


@dataclass(slots=True)
class Judge:
    g2: bool
    owners_mode: str
    owners_target: int
    told: frozenset = frozenset()
    told_ago_s: float = 0
    causes: frozenset = frozenset()
    unknowable: frozenset = frozenset()
    mode_is_unknowable: bool = False
    # The powers that others have set since we last enabled remote control.
    rivals_w: frozenset = frozenset()
    # For how long an undone write of ours can still bring back each of `RIVALS_W`.
    returns_s: tuple = (None, None)
    # The control registers as the reads and our own writes have left them, to our mind.
    believed: Battery = field(default_factory=Battery)
    # The registers that would show what the rival or the owner did, and are unread.
    hide_rival: frozenset = frozenset()
    hide_owner: frozenset = frozenset()
    rival_is_new: bool = False
    # For how long a new mode has yet to be seen, before it can count as the owner's.
    settling_s: float = 0
    must_yield: bool = False
    # What is left of the time after a release in which a lost mode may be mended.
    mending_s: float = -1
    fell_into: int | None = None
    releases: int = 0
    mode_writes: int = 0
    target_writes: int = 0

    def rival_holds(self, battery):
        return battery.setpoint_w in self.rivals_w

    def owner_chooses(self, battery, mode, *, at_work):
        shows = word(mode) != word(self.owners_mode)
        ours = battery.remote and not self.rival_holds(battery)
        self.must_yield = shows and ours and at_work
        if battery.remote and self.mending_s == MENDING_S:
            self._excuse_mode(OWNER_RACES_RELEASE)
        elif self.mending_s >= 0 and word(mode) == self.fell_into:
            self._excuse_mode(OWNER_CHOOSES_FALLBACK)
        self.owners_mode, self.hide_owner = mode, frozenset({REMOTE, MODE})
        self.causes, self.settling_s = self.causes | {"owner"}, math.inf

    def rival_comes(self, after):
        if self.settling_s:
            self._excuse_mode(RIVAL_HIDES_MODE)
        before = self.believed
        shows = {DIRECTION if before.direction != after.direction else CHARGE}
        self.hide_rival = frozenset(shows if before.remote else {*shows, REMOTE})
        self.rivals_w |= {after.setpoint_w}
        self.causes, self.rival_is_new = self.causes | {"rival"}, True

    def control_drops(self):
        if self.rival_is_new:
            self._excuse_mode(RIVAL_HIDES_MODE)

    def on_notice(self, notice):
        self.told, self.told_ago_s = self.told | {notice}, 0

    def lose_unsaved_notices(self):
        # By then an issue is saved. A notification never is, but it has been shown.
        if self.told_ago_s <= SAVE_DELAY_LONG:
            self.told = frozenset()

    def on_crash(self, disk, *, disk_behind):
        self.mode_writes = self.target_writes = 0
        self.causes |= {"crash"}
        if disk.note and disk.note.work_mode != word(self.owners_mode):
            self.settling_s = math.inf
        if disk_behind and self.releases and "full_disk" in self.causes:
            self._excuse_mode(UNNOTED)

    def on_start(self):
        self.returns_s = tuple(s if s is None else UNDOING_S for s in self.returns_s)

    def battery_changes_its_mode(self):
        if not self.releases or "crash" in self.causes:
            self._excuse_mode(LATE_MODE)

    def wait(self, seconds):
        self.told_ago_s += seconds
        self.returns_s = tuple(s and max(s - seconds, 0) for s in self.returns_s)
        self.mending_s = max(self.mending_s - seconds, -1)
        self.fell_into = self.fell_into if self.mending_s >= 0 else None
        self.settling_s, self.rival_is_new = max(self.settling_s - seconds, 0), False

    def on_failed_look(self):
        """Time that passes unseen does not confirm a new mode."""
        self.settling_s = self.settling_s and math.inf

    def on_clean_poll(self, battery):
        """Rule out a power whose time is up, now that a whole look has not shown it."""
        if battery.remote and "crash" in self.causes:
            # The note does not say which of its powers we commanded.
            return
        self.returns_s = tuple(
            None
            if left_s == 0 and battery.would_give_w != power_w
            else left_s and min(left_s, UNDOING_S)
            for power_w, left_s in zip(RIVALS_W, self.returns_s, strict=True)
        )

    def on_true_read(self, battery, address):
        just_released = self.mending_s == MENDING_S
        if address == MODE and just_released:
            if battery.read(MODE) != word(self.owners_mode):
                self.fell_into = battery.read(MODE)
            if REMOTE in self.hide_owner:
                self._excuse_mode(OWNER_RACES_RELEASE)
        if address in self.hide_rival:
            self.hide_rival = frozenset()
        if address == CHARGE and self.believed.charge_w and not battery.charge_w:
            # One that a reboot has cleared counts as replaced, from the next look.
            cleared = self.believed.charge_w == RIVALS_W[0]
            self.returns_s = (
                math.inf if cleared else self.returns_s[0],
                self.returns_s[1],
            )
        self.believed = self.believed.after(battery.shown_at(address))
        if not battery.remote:
            self.hide_owner -= {address}
            if address == MODE:
                self.settling_s = min(self.settling_s, SETTLING_S)

    def on_write(self, write, battery, disk, wish_w):
        """Judge a write as it is sent, whatever then becomes of it."""
        address, value = write
        check(6, address in LISTED, "an unlisted register is written")
        if address == TARGET:
            self._on_target(value, disk, wish_w)
            return
        takes = address != MODE and write not in (STOP, RELEASE)
        check(1, wish_w is not None or (disk.note and not takes), "an unasked write")
        if self.rival_holds(battery):
            self._over_a_rival(battery)
        if MODE in self.hide_owner and (write == ENABLE or address == MODE):
            self._excuse_mode(OWNER_RACES)
        if takes:
            self._on_command(write, battery, disk, wish_w)
        if address == MODE:
            self._on_mode(value, battery)
        self._remember(write, battery)

    def _remember(self, write, battery):
        if write[0] in (DIRECTION, CHARGE, DISCHARGE):
            self._on_setpoint(write, battery)
        if write[0] != MODE:
            self.believed = self.believed.after(self.believed.effect_of(*write))
        if write == ENABLE:
            self.releases = self.mode_writes = 0
            # An undone write can bring back what another wrote unseen.
            if self.rival_is_new:
                self.causes |= {"race"}
            if not (battery.remote or "race" in self.causes):
                self.rivals_w = frozenset()
        if write == RELEASE:
            self.releases = min(self.releases + 1, ATTEMPTS)
            self.mending_s = MENDING_S if self.g2 else -1

    def on_note(self, battery, wish_w):
        """After a crash, the note alone cannot tell whether its writes were made."""
        if wish_w:
            self._on_setpoint(
                (CHARGE if wish_w > 0 else DISCHARGE, abs(wish_w)), battery
            )
            self._on_setpoint((DIRECTION, 1 if wish_w > 0 else 2), battery)

    def on_stored(self, address):
        """Count a write that is known to have reached the EEPROM."""
        self.mode_writes += address == MODE
        self.target_writes += address == TARGET
        check(6, self.mode_writes <= 1, "the mode is written over and over")
        check(6, self.target_writes <= 3 * ATTEMPTS, "the target wears out")

    def on_reason(self, reason, troubles):
        """Work ends only for a cause, and never for one trouble that passes."""
        caused = {
            "other_controller": "rival" in self.causes,
            "mode_changed": {"owner", "lost_mode"} & self.causes,
            "storage_failed": "full_disk" in self.causes,
        }
        check(8, caused.get(reason, troubles >= ATTEMPTS), f"{reason} without cause")

    def at_any_time(self, battery, disk):
        if word(battery.mode) != word(self.owners_mode):
            self.causes |= {"lost_mode"}
        ours = battery.remote and not self.rival_holds(battery)
        reported = "holder_unknown" in (*self.told, disk.notice)
        check(3, not ours or disk.note or reported, "held without a note")
        lifted = battery.target != self.owners_target
        check(2, not lifted or disk.owed_target, "a lifted target is not noted")

    def at_the_end(self, battery):
        if "holder_unknown" in self.told or self.rival_holds(battery):
            return
        check(3, not battery.remote, "the battery is left held")
        check(3, battery.target == self.owners_target, "the target is left lifted")
        told = self.told & {"work_mode_written", "work_mode_differs"}
        back = battery.mode == self.owners_mode or told or self.mode_is_unknowable
        check(3, back, "the owner's mode is lost, and the owner is not told")

    def _excuse_mode(self, kind):
        self.unknowable, self.mode_is_unknowable = self.unknowable | {kind}, True

    def _over_a_rival(self, battery):
        # Our enable can also wake the setpoint of one that came and went in this look.
        races = self.hide_rival or (self.rival_is_new and "race" in self.causes)
        alike = self.returns_s[RIVALS_W.index(battery.setpoint_w)] is not None
        check(7, races or alike, "a write over another controller")
        self.unknowable |= {RIVAL_RACES if races else RIVAL_LOOKS_ALIKE}
        self.causes |= {"race"} if races else set()

    def _on_setpoint(self, write, battery):
        """Note which power of another's this write replaces, or can leave acting."""
        exposed = set()
        # After a reboot that no read has shown, what was last seen counts too.
        for each in (battery, self.believed):
            exposed |= {
                each.would_give_w,
                each.after(each.effect_of(*write)).would_give_w,
            }
            exposed.add(
                {CHARGE: each.charge_w, DISCHARGE: -each.discharge_w}.get(write[0])
            )
        self.returns_s = tuple(
            UNDOING_S if power_w in exposed else left_s
            for power_w, left_s in zip(RIVALS_W, self.returns_s, strict=True)
        )

    def _on_command(self, write, battery, disk, wish_w):
        address, value = write
        note = disk.note
        check(2, note and note.stage == "held", "no note is on disk")
        power_w = {CHARGE: value, DISCHARGE: -value}.get(address, 0)
        check(2, power_w in (0, *note.powers_w), "the note lacks the power")
        after = battery.after(battery.effect_of(*write))
        starts = (after.setpoint_w or 0) > 0 >= (battery.setpoint_w or 0)
        check(
            4,
            wish_w > 0 or not starts or self.rival_is_new,
            "a charge that is not wanted",
        )
        if write == ENABLE and not (self.mode_is_unknowable or battery.remote):
            check(2, note.work_mode == word(battery.mode), "another mode is noted")
            check(7, not self.must_yield, "the owner is overruled")

    def _on_mode(self, value, battery):
        if self.mode_is_unknowable:
            return
        told = "work_mode_differs" in self.told
        check(7, value == word(self.owners_mode) or told, "the mode is overwritten")
        lost = word(battery.mode) != value
        check(6, lost or self.releases >= ATTEMPTS, "the mode is no last resort")

    def _on_target(self, value, disk, wish_w):
        check(1, wish_w is not None or value == self.owners_target, "an unasked lift")
        check(2, disk.owed_target == self.owners_target, "the target is not noted")
