"""The limits for a watched battery's inverter, as its sensors show them."""

from ..lib.control.charger.regulator import InverterLimits
from .view import View


def inverter_limits(view: View) -> InverterLimits | None:
    """Return the limits, unless the ratings are not given or the data is missing."""
    return view.state.regulator.limits if view.history_progress is None else None
