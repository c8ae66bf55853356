"""Rule 8: a reading, a full battery and the end of work must each be true."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
import json
import math

from homeassistant.util import dt as dt_util

from .facts import FULL_CHARGE, RUN, Disk

# 3.54 V, less what a cell gains between two ticks.
TOP_MV = 3535
# A rest of 60 s, and polls through stalls before and after it.
TOP_WITHIN_S = 150
# The rest, less the slack of a poll at either end.
REST_S = 50
RESTING_A = 0.6
WITHIN_MV = 15
SAMPLED_WITHIN_S = 15
# What a pack may have given since it was at the top, in percent, and still be full.
USED = 1.5
# What must have happened at some time, for work to end with each of these reasons.
CAUSES = {
    "other_controller": {"rival"},
    "mode_changed": {"mode", "forgets_mode"},
    "control_lost": {"mode", "rival", "dropped", "mishandled"},
    "target_changed": {"mishandled"},
    "storage_failed": {"disk_full"},
    "charge_capped": {"capped"},
    "discharge_capped": set(),
    "unknown_work_mode": set(),
    "fault": {"fault"},
    "bms_silent": set(),
}


@dataclass(frozen=True)
class Truth:
    """One pack at one moment."""

    max_mv: float
    min_mv: float
    rested_s: float
    since_top_s: float
    # The battery stands by and refuses a charge, as a BMS that cuts off early does.
    standing_by: bool


class _Pack:
    def __init__(self):
        self.flowed_at = self.top_at = -math.inf
        self.top_soc = math.inf
        self.full = self.was_locked = False

    def follow(self, pack, now, *, standing_by):
        max_mv, locked = pack.max_mv, not pack.accepts_charge
        if abs(pack.current_a) > RESTING_A:
            self.flowed_at = now
        if max_mv >= TOP_MV or (locked and not self.was_locked):
            self.top_at, self.top_soc = now, pack.true_soc
        self.was_locked = locked
        self.full = locked or pack.true_soc >= self.top_soc - USED
        rested_s, since_top_s = now - self.flowed_at, now - self.top_at
        return Truth(max_mv, pack.min_mv, rested_s, since_top_s, standing_by)


class Conclusions:
    def __init__(self, battery, facts):
        self.readings = self.fulls = 0
        # Readings of a refusal in the knee, in standby, which counts as a cut-off.
        self.early_cut_offs = 0
        self._battery, self._facts = battery, facts
        self._packs = [_Pack() for _ in battery.venus.packs]
        self._past = []
        self._judged = set()

    def follow(self, now):
        venus, time = self._battery.venus, dt_util.utcnow()
        standing_by = venus.faults.refuse_charge and not venus.faults.idle
        if any(pack.tripped for pack in venus.packs):
            self._facts.happened.add("fault")
        truths = [
            mine.follow(pack, now, standing_by=standing_by)
            for mine, pack in zip(self._packs, venus.packs, strict=True)
        ]
        self._past.append((time, truths, all(pack.full for pack in self._packs)))

    def false_ones(self, disk: Disk):
        for reading in self._stored_readings(disk):
            if self._is_new(reading["time"], reading["pack"]):
                self.readings += 1
                yield from self._false_reading(reading)
        for wish in (RUN, FULL_CHARGE):
            if (ending := disk.ending(wish)) and self._is_new(ending["time"], wish):
                yield from self._false_ending(wish, ending)
        if self._facts.grid_sign > 0 and "grid_sensor_inverted" in self._battery.issues:
            yield "a grid sensor with the right sign is called inverted"

    def _is_new(self, *key):
        new = key not in self._judged
        self._judged.add(key)
        return new

    def _stored_readings(self, disk):
        run = disk.data.get("agenda", {}).get("run") or {}
        yield from run.get("measured", {}).values()
        with suppress(FileNotFoundError):
            stored = json.loads(self._battery.file(".readings").read_bytes())
            yield from stored["data"]["readings"]

    def _around(self, text):
        time = datetime.fromisoformat(text)
        return [
            (truths, full)
            for at, truths, full in self._past
            if abs((at - time).total_seconds()) <= SAMPLED_WITHIN_S
        ]

    def _false_reading(self, reading):
        near = [each[reading["pack"] - 1] for each, _ in self._around(reading["time"])]
        if not any(
            abs(truth.max_mv - reading["max_mv"]) <= WITHIN_MV
            and abs(truth.min_mv - reading["min_mv"]) <= WITHIN_MV
            for truth in near
        ):
            yield "a reading holds other voltages than the cells had"
        elif not any(truth.rested_s >= REST_S for truth in near):
            yield "a reading of a pack that has not rested"
        elif not any(truth.since_top_s <= TOP_WITHIN_S for truth in near):
            if any(truth.standing_by for truth in near):
                self.early_cut_offs += 1
            else:
                yield "a reading of a pack that was not at the top"

    def _false_ending(self, wish, ending):
        reason = ending["reason"]
        if reason in CAUSES and not CAUSES[reason] & self._facts.happened:
            yield f"the {wish} ended as {reason}, for which nothing gave cause"
        if reason == "full":
            self.fulls += 1
            if not any(full for _, full in self._around(ending["time"])):
                yield "a battery is called full that is not"
