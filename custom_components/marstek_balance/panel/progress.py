"""How far the present phase has come, by whatever ends it."""

from dataclasses import replace
from typing import Any

from ..display.status import Activity
from ..display.view import View
from ..lib.battery.snapshot import FULL_SOC, Snapshot
from ..lib.control.balance.phases import FINAL_MV
from ..lib.control.balance.work import Phase, Work
from ..lib.control.state import State
from ..lib.health.outlook import minutes_to_full
from ..lib.recipe import REST_S, TAPER_MV, TOP_MV

type Progress = dict[str, Any]


def progress_of(view: View, status: Activity) -> Progress | None:
    """Return the phase's progress, or None if only the BMS knows where it ends."""
    snapshot, state = view.snapshot, view.state
    if snapshot is None:
        return None
    match status:
        case Activity.BALANCING if state.work:
            return _of_run(state.work, snapshot)
        case Activity.TAPERING:
            return _voltage(snapshot, TAPER_MV, TOP_MV)
        case Activity.RESTING:
            return _of_rest(state, snapshot)
        case Activity.FULL_CHARGE | Activity.AWAITING_SUN:
            return _filling(snapshot)
    return None


def _of_run(work: Work, snapshot: Snapshot) -> Progress | None:
    match work.stage.phase:
        case Phase.APPROACH:
            return _filling(snapshot)
        case Phase.CHARGE:
            return _voltage(snapshot, work.run.retry_mv, TOP_MV)
        case Phase.REST:
            return _rest(work.stage.elapsed_s)
        case Phase.DISCHARGE if not work.stage.pulse:
            return _voltage(snapshot, TOP_MV, work.run.retry_mv)
        case Phase.FINAL_DISCHARGE:
            return _voltage(snapshot, TOP_MV, FINAL_MV)
    return None


def _of_rest(state: State, snapshot: Snapshot) -> Progress:
    starts = [rest.since for rest in state.seen.rests.values()]
    # The minute begins only once the current has stopped.
    return _rest(snapshot.at - max(starts, default=snapshot.at))


def _rest(elapsed_s: float) -> Progress:
    return {"by": "seconds", "start": 0, "now": round(elapsed_s), "end": REST_S}


def _voltage(snapshot: Snapshot, start_mv: int, end_mv: int) -> Progress | None:
    if (pack := snapshot.trusted) is None:
        return None
    return {"by": "mv", "start": start_mv, "now": pack.max_mv, "end": end_mv}


def _filling(snapshot: Snapshot) -> Progress | None:
    if snapshot.soc is None:
        return None
    # A run or a full charge goes past the owner's charge target.
    minutes = minutes_to_full(replace(snapshot, charge_target=FULL_SOC))
    if (snapshot.ac_w or 0) < snapshot.control.setpoint_w * snapshot.control.remote / 2:
        # The power is still ramping up.
        minutes = None
    return {
        "by": "soc",
        "start": 0,
        "now": snapshot.soc,
        "end": FULL_SOC,
        "minutes": minutes,
    }
