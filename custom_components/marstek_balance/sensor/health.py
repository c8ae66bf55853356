"""Sensors on the health of the cells. They keep their values without a poll."""

from collections.abc import Callable
from functools import partial

from homeassistant.const import UnitOfElectricCurrent

from ..display import estimates, figures
from ..display.estimates import Attributes
from ..display.view import View
from ..lib.health.advice import Advice
from ..lib.health.verdict import Verdict
from ..lib.words.sentences import advice
from . import kinds
from .base import Description, Value
from .kinds import DISABLED, Kind

_VERDICT = kinds.one_of(Verdict) | {"translation_key": "cell_verdict"}
_EXCESS = kinds.measured(None, "mAh", 0) | {"translation_key": "excess_charge"}
_BLEED_CURRENT = kinds.measured(None, UnitOfElectricCurrent.MILLIAMPERE, 0)
_TIME_LEFT = kinds.held(kinds.HOURS, figures.time_left)
_CELL: Kind = {"exists_fn": lambda model: model.reports_cells}


def _health(
    key: str, kind: Kind, show: Callable[[View], tuple[Value, Attributes]]
) -> Description:
    return Description(
        key=key,
        value_fn=lambda view: show(view)[0],
        attributes_fn=lambda view: show(view)[1],
        **kind,
    )


HEALTH_SENSORS = (
    _health("advice", kinds.one_of(Advice), advice),
    _health("imbalance", kinds.PERCENT, estimates.imbalance),
    _health("state_of_health", kinds.PERCENT, estimates.state_of_health),
    _health("usable_energy", kinds.CAPACITY, estimates.usable_energy),
    _health("cell_verdict", _VERDICT, estimates.verdict),
    _health("excess_charge", _EXCESS, estimates.excess_charge),
    _health("balancing_time_left", _TIME_LEFT, estimates.time_left),
    _health("bleed_current", _BLEED_CURRENT, estimates.bleed_current),
    _health("highest_cell", _CELL, partial(estimates.extreme_cell, highest=True)),
    _health("lowest_cell", _CELL, partial(estimates.extreme_cell, highest=False)),
)


def pack_health_sensors(pack: int) -> tuple[Description, ...]:
    """Describe a pack's sensors, whose keys must not end like the battery's own."""
    excess = partial(estimates.excess_charge, number=pack)
    return (
        _health("verdict", _VERDICT, partial(estimates.verdict, number=pack)),
        _health("excess", _EXCESS | DISABLED, excess),
    )
