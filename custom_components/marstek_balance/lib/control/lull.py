"""Whether a poll of a gentle charge can change any decision.

Such a charge is polled closely only because its highest cell can leap.
"""

from ..battery.snapshot import Snapshot
from ..recipe import TOP_MV
from .balance.work import Phase
from .inputs import Inputs
from .state import State

LONGEST_LULL_S = 5
NEAR_TOP_WITHIN_MV = 10
MOVED_MV = 5


def is_lull(state: State, last: Inputs, now: Snapshot) -> bool:
    """Return whether a poll shows nothing but what the last step has seen."""
    before, pack = last.snapshot.trusted, now.trusted
    if before is None or pack is None or now.at - last.now > LONGEST_LULL_S:
        return False
    in_run = state.work is not None and state.work.stage.phase is Phase.CHARGE
    # With a grid sensor, a taper answers the house at every poll.
    in_taper = state.taper is not None and last.grid_w is None
    # Cells that stood still get every chance to show that they have not frozen.
    standing = state.seen.freeze is not None and state.seen.freeze.charged_percent > 0
    return (
        (in_run or in_taper)
        and not standing
        and pack.charging
        and pack.max_mv < TOP_MV - NEAR_TOP_WITHIN_MV
        and abs(pack.max_mv - before.max_mv) < MOVED_MV
        and _circumstances(now) == _circumstances(last.snapshot)
    )


def _circumstances(now: Snapshot) -> object:
    packs = [
        (pack.current, pack.temperatures, pack.charge_blocked, pack.bms_version)
        for pack in now.packs
    ]
    limits = (now.bms_charge_limit_a, now.charge_cap_w)
    return packs, limits, now.alarms, now.state, now.control, now.ac_w, now.pv_w
