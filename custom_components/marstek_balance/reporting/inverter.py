"""The limits for a watched battery's inverter, as its sensors show them."""

from typing import NamedTuple

from ..care.derating import Direction
from ..care.inverter import Stage, cell_limit_mv, current_limit_a, may_have_run_away
from .view import View


class InverterLimits(NamedTuple):
    """In amperes and volts, for the whole battery."""

    charge_a: float
    discharge_a: float
    # None while the number of cells is only a guess.
    charge_v: float | None
    stage: Stage


def inverter_limits(view: View) -> InverterLimits | None:
    """Return the limits, unless the ratings are not given or the data is doubtful."""
    snapshot, state, settings = view.snapshot, view.state, view.settings
    if snapshot is None or state.charger is None or view.history_progress is not None:
        return None
    unknown_heat = view.model.reports_temperature and not snapshot.packs[0].temperatures
    if unknown_heat or any(
        may_have_run_away(pack, view.model) for pack in snapshot.packs
    ):
        return None
    charge_a, discharge_a = (
        current_limit_a(state.derating, snapshot, settings, way) for way in Direction
    )
    cells = min(pack.cell_count for pack in snapshot.packs)
    volts = cell_limit_mv(state.charger, snapshot.packs) * cells / 1000
    charge_v = round(volts, 1) if view.model.knows_cells else None
    return InverterLimits(charge_a, discharge_a, charge_v, state.charger.stage)
