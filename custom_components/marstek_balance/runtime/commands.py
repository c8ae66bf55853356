"""What the owner can ask of a battery, through an entity or an action."""

from collections.abc import Callable
from contextlib import suppress

from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..lib.battery.source import Custody
from ..lib.control import changes
from ..lib.control.balance.record import Origin
from ..lib.control.full_charge import Order
from ..lib.health.alerts import Alert
from ..lib.reasons import Reason
from ..lib.settings import Strategy
from .controller import Controller
from .poller import Poller


class Commands:
    """The only way in which entities and actions change anything."""

    def __init__(
        self, controller: Controller, poller: Poller, publish: Callable[[], None]
    ) -> None:
        self._controller = controller
        self._memory = controller.store.memory
        self._poller = poller
        self._publish = publish

    async def async_set_taper(self, enabled: bool) -> None:
        """Switch the taper on or off."""
        self._memory.taper = enabled
        await self._async_commit()

    async def async_set_strategy(self, strategy: Strategy) -> None:
        """Choose how to balance. A run follows from its next top on."""
        self._memory.strategy = strategy
        await self._async_commit()

    async def async_set_balancing(self, enabled: bool) -> None:
        """Start a run, or end it."""
        state, now = self._controller.state, dt_util.utcnow()
        origin = Origin.SWITCH if self._controller.executor else Origin.INVERTER
        # An inverter's run only waits for a battery that cannot be seen.
        if enabled and not state.balancing and origin is Origin.SWITCH:
            self._require_battery()
        if enabled:
            await self._async_commit(changes.switch_run_on(state, now, origin))
        else:
            await self._async_commit(changes.end_run(state, Reason.SWITCHED_OFF, now))

    async def async_start_automatic_run(self) -> None:
        """Start a run that keeps to the policy in the options."""
        state, now = self._controller.state, dt_util.utcnow()
        await self._async_commit(changes.start_automatic_run(state, now))

    async def async_start_full_charge(self, power_w: int | None = None) -> None:
        """Charge from the grid now, at the set power unless one is given."""
        state, settings = self._controller.state, self._controller.settings
        if state.run_comes_first:
            raise ServiceValidationError(
                translation_domain=DOMAIN, translation_key="balancing"
            )
        self._require_battery()
        self._controller.announcer.tell_if_full(self._controller.view())
        order = Order(dt_util.utcnow(), power_w or settings.full_charge_power)
        await self._async_commit(changes.order_full_charge(state, order))

    async def async_stop_full_charge(self) -> None:
        """End a full charge, whoever started it, or the hold after one."""
        controller, off = self._controller, Reason.SWITCHED_OFF
        if controller.state.full_charge:
            now = controller.hass.loop.time()
            controller.adopt(changes.end_taper(controller.state, off, now))
        if (work := controller.state.work) and work.run.origin is Origin.HOLD:
            controller.adopt(changes.end_run(controller.state, off, dt_util.utcnow()))
        today = dt_util.now().date()
        await self._async_commit(changes.end_full_charge(controller.state, off, today))

    async def async_clear_readings(self, trend_only: bool) -> None:
        """Delete the stored readings, or only restart their trend, and their alerts."""
        controller = self._controller
        controller.analyzer.clear(dt_util.utcnow(), trend_only=trend_only)
        if not trend_only:
            # Neither a run nor the recorder may bring the evidence back.
            controller.adopt(changes.forget_measurements(controller.state))
            self._memory.last_run, self._memory.history_read = None, True
        for alert in Alert:
            controller.notifier.async_dismiss(alert)
        await self._async_commit()

    async def async_accept_missing_pack(self) -> None:
        """Stop calling it a fault that a pack has gone."""
        self._memory.pack_missing = False
        await self._async_commit()

    def set_power(self, power_w: int, seconds: float) -> None:
        """Ask for a signed power, for a time."""
        self._require_battery(despite_inhibit=True)
        self._controller.requests.ask(power_w, seconds)
        self._poller.follow_request()
        self._show()

    def release(self) -> None:
        """Take back what was asked for."""
        self._controller.requests.release()
        self._poller.follow_request()
        self._show()

    async def async_ping(self) -> bool:
        """Return whether the battery answers."""
        with suppress(*self._controller.source.errors):
            await self._controller.source.peek()
            return True
        return False

    def _require_battery(self, *, despite_inhibit: bool = False) -> None:
        """Raise if the battery cannot take a command now. None is queued for later."""
        controller, reason = self._controller, None
        if controller.executor is None:
            raise ServiceValidationError(
                translation_domain=DOMAIN, translation_key="only_watched"
            )
        if controller.snapshot is None:
            reason = Reason.LINK_LOST
        elif controller.custody not in (Custody.HANDING_BACK, Custody.CHECKING):
            reason = controller.executor.custody.blocker(controller.snapshot.control)
        if reason := reason or (
            None if despite_inhibit else controller.state.seen.charge_inhibit
        ):
            raise HomeAssistantError(
                translation_domain=DOMAIN,
                translation_key="cannot_start",
                translation_placeholders={"reason": controller.notifier.reason(reason)},
            )

    async def _async_commit(self, change: changes.Change | None = None) -> None:
        if change:
            self._controller.adopt(change)
        self._controller.tell()
        self._poller.poll_now()
        await self._controller.async_save()
        self._show()

    def _show(self) -> None:
        """Publish, unless that would show an ending which a crash could still undo."""
        if not self._controller.has_unsaved_events:
            self._publish()
