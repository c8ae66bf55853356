"""Rule 5: every phase has a time limit and a stated reason for ending.

Only the status sensor names a phase, so this is the one place that reads an entity.
"""

from tests.support.rig import HOUR, MINUTE

from .facts import FULL_CHARGE, RUN, TAPER, Disk

# A poll through a stall, and the sensor's own delay.
SLACK_S = 45
LIMITS_S = {
    "tapering": 2 * HOUR,
    "resting": 90,
    "topping_off": 20 * MINUTE,
    "handing_back": 2 * MINUTE,
    "full_charge": 24 * HOUR,
    "full_charge_paused": 24 * HOUR,
    "balancing_paused": 24 * HOUR,
    "run waiting": 24 * HOUR,
    "run approach": 24 * HOUR,
    "run charge": 3 * HOUR,
    "run rest": 90,
    "run discharge": 3 * HOUR,
    "run deep_discharge": 8 * HOUR,
    "run top_off": 20 * MINUTE,
    "run final_discharge": 3 * HOUR,
}
# The longest that anything holds the battery at 0 W: a fast run between two pulses.
STANDSTILL_S = 244 + 90


def shown_phase(battery):
    status = battery.status
    return f"run {battery.phase}" if status == "balancing" else status


class Phases:
    def __init__(self, battery):
        self.seen = set()
        self._battery = battery
        self._disk = Disk({})
        self.forget()

    def forget(self):
        """Start afresh: nothing can end a phase while the battery is out of reach."""
        self._phase = self._since = self._still_since = self._latched_on = None

    def overruns(self, now, *, held):
        battery, phase = self._battery, shown_phase(self._battery)
        self.seen.add(phase)
        # Each pack has a rest of its own, which can begin before another's has ended.
        which = phase, battery.venus.active_pack if phase == "resting" else None
        if which != self._phase:
            self._phase, self._since = which, now
        if phase in LIMITS_S and now - self._since > LIMITS_S[phase] + SLACK_S:
            yield f"{phase} has outlasted its limit"
        if not (held and battery.venus.setpoint_w == 0) or self._still_since is None:
            self._still_since = now
        if now - self._still_since > STANDSTILL_S + SLACK_S:
            yield "the battery is held still without end"

    def unexplained_endings(self, disk):
        before, self._disk = self._disk, disk
        if not disk.data.get("agenda"):
            # The entry was deleted, and its work with it.
            return
        for wish in (before.wishes - disk.wishes) & {RUN, FULL_CHARGE}:
            if disk.ending(wish) in (None, before.ending(wish)):
                yield f"the {wish} ended without a reason"

    def unexplained_taper(self, disk, *, disk_behind):
        shown = self._battery.attributes("integration_status")
        if disk_behind or self._battery.status == "unreachable":
            self._latched_on = None
        elif shown["normal_balance_protection"]["voltage_taper_latched"]:
            self._latched_on = self._latched_on or disk
        elif before := self._latched_on:
            self._latched_on = None
            if disk.ending(TAPER) in (None, before.ending(TAPER)):
                yield "the taper ended without a reason"
