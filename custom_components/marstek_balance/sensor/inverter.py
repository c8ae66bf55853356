"""The limits that a watched battery's inverter could be given."""

from collections.abc import Callable

from ..display.inverter import inverter_limits
from ..display.view import View
from ..lib.control.charger.regulator import InverterLimits
from . import kinds
from .base import Description
from .kinds import Kind


def _limit(
    key: str, kind: Kind, value_fn: Callable[[InverterLimits], float | None]
) -> Description:
    def value(view: View) -> float | None:
        return value_fn(found) if (found := inverter_limits(view)) else None

    return Description(
        key=key,
        value_fn=value,
        available_fn=lambda view: value(view) is not None,
        **kind,
    )


def _stage(view: View) -> dict[str, str | None]:
    if (found := inverter_limits(view)) is None:
        return {}
    return {
        "stage": found.stage,
        "previous_stage": found.previous_stage,
        "ended_by": found.ended_by,
    }


INVERTER_SENSORS = (
    _limit("charge_current_limit", kinds.CURRENT, lambda found: found.charge_a),
    _limit("discharge_current_limit", kinds.CURRENT, lambda found: found.discharge_a),
    _limit(
        "charge_voltage_limit",
        kinds.VOLTAGE | {"attributes_fn": _stage},
        lambda found: found.charge_v,
    ),
)
