"""What the owner can ask of a battery, through an entity or an action."""

from homeassistant.core import callback
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.util import dt as dt_util

from .care.balance.record import Origin
from .care.changes import (
    Change,
    end_full_charge,
    end_run,
    end_taper,
    order_full_charge,
    switch_run_on,
)
from .care.full_charge import Order
from .care.reasons import Reason
from .care.settings import Strategy
from .const import DOMAIN
from .coordinator import MarstekCoordinator
from .custody.note import Hold


async def async_set_taper(coordinator: MarstekCoordinator, enabled: bool) -> None:
    """Switch the taper on or off."""
    coordinator.caretaker.store.memory.taper = enabled
    await _async_act(coordinator)


async def async_set_strategy(
    coordinator: MarstekCoordinator, strategy: Strategy
) -> None:
    """Choose how to balance. A run follows from its next top on."""
    coordinator.caretaker.store.memory.strategy = strategy
    await _async_act(coordinator)


async def async_set_balancing(coordinator: MarstekCoordinator, enabled: bool) -> None:
    """Start a run, or end it."""
    state, now = coordinator.caretaker.state, dt_util.utcnow()
    if not enabled:
        await _async_act(coordinator, end_run(state, Reason.SWITCHED_OFF, now))
        return
    if not state.balancing:
        _require_battery(coordinator)
    await _async_act(coordinator, switch_run_on(state, now))


async def async_start_full_charge(
    coordinator: MarstekCoordinator, power_w: int | None = None
) -> None:
    """Charge from the grid now, at the set power unless one is given."""
    caretaker = coordinator.caretaker
    if caretaker.state.run_comes_first:
        raise ServiceValidationError(
            translation_domain=DOMAIN, translation_key="balancing"
        )
    _require_battery(coordinator)
    order = Order(dt_util.utcnow(), power_w or caretaker.settings.full_charge_power)
    await _async_act(coordinator, order_full_charge(caretaker.state, order))


async def async_stop_full_charge(coordinator: MarstekCoordinator) -> None:
    """End a full charge, whoever started it, or the hold after one."""
    caretaker, off = coordinator.caretaker, Reason.SWITCHED_OFF
    if caretaker.state.full_charge:
        caretaker.take_in(end_taper(caretaker.state, off, coordinator.hass.loop.time()))
    if (work := caretaker.state.work) and work.run.origin is Origin.HOLD:
        caretaker.take_in(end_run(caretaker.state, off, dt_util.utcnow()))
    change = end_full_charge(caretaker.state, off, dt_util.now().date())
    await _async_act(coordinator, change)


async def async_clear_readings(
    coordinator: MarstekCoordinator, trend_only: bool
) -> None:
    """Delete the stored readings, or only restart their trend."""
    coordinator.caretaker.monitor.clear(trend_only=trend_only)
    await _async_act(coordinator)


@callback
def async_set_power(
    coordinator: MarstekCoordinator, power_w: int, seconds: float
) -> None:
    """Ask for a signed power, for a time."""
    _require_battery(coordinator, doubts=False)
    coordinator.caretaker.requests.ask(power_w, seconds)
    coordinator.async_follow_request()


@callback
def async_release(coordinator: MarstekCoordinator) -> None:
    """Take back what was asked for."""
    coordinator.caretaker.requests.release()
    coordinator.async_follow_request()


def _require_battery(coordinator: MarstekCoordinator, *, doubts: bool = True) -> None:
    """Refuse now what would otherwise begin unannounced, hours later."""
    caretaker, snapshot = coordinator.caretaker, coordinator.data
    if snapshot is None:
        reason: Reason | None = Reason.LINK_LOST
    else:
        custodian = caretaker.custodian
        brief = custodian.hold in (Hold.HANDING_BACK, Hold.CHECKING)
        obstacle = None if brief else custodian.obstacle(snapshot.control)
        reason = obstacle or (caretaker.state.seen.doubt if doubts else None)
    if reason:
        raise HomeAssistantError(
            translation_domain=DOMAIN,
            translation_key="cannot_start",
            translation_placeholders={"reason": caretaker.notifier.reason(reason)},
        )


async def _async_act(
    coordinator: MarstekCoordinator, change: Change | None = None
) -> None:
    if change:
        coordinator.caretaker.take_in(change)
    coordinator.async_poll_now()
    await coordinator.caretaker.store.async_save()
