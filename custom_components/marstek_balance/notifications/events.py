"""Recording care's events, and telling the owner."""

from collections import deque
from collections.abc import Callable, Iterable
import logging
from typing import Any

from homeassistant.util import dt as dt_util

from ..display.sentences import gain
from ..display.view import View
from ..lib.battery.snapshot import Alarm
from ..lib.control.balance.record import Origin, Run
from ..lib.control.balance.stages import approach_w
from ..lib.control.balance.work import Work
from ..lib.control.events import (
    Event,
    FaultsChanged,
    FullChargeEnded,
    FullConfirmed,
    Measured,
    ReadingMissed,
    ReadingTaken,
    Refused,
    RunEnded,
    RunStalled,
    RunStarted,
    TaperEnded,
)
from ..lib.control.refusal import Cause
from ..lib.health.reading import Reading
from ..lib.reasons import YIELDED, Reason
from ..lib.settings import Policy
from ..storage.records import Explanation
from ..storage.store import BatteryStore
from .alerts import announce_advice, announce_reading
from .draw import others_charge_w
from .faults import announce_faults, name_faults
from .logbook import log_event
from .notifier import Notifier

_LOGGER = logging.getLogger(__name__)

_FULL_CHARGE_AS_MEANT = (Reason.FULL, Reason.SWITCHED_OFF, Reason.BALANCING)


class EventReporter:
    """Puts care's events into the memory at once, and tells the owner afterwards."""

    def __init__(
        self,
        store: BatteryStore,
        notifier: Notifier,
        view: Callable[[], View],
    ) -> None:
        self._store = store
        self._memory = store.memory
        self._notifier = notifier
        self._view = view
        self._untold: deque[Event] = deque()
        self._faults: frozenset[Alarm] = frozenset()
        self._said_full = False
        self.count = 0

    def remember(self, event: Event) -> None:
        """Put an event into the memory."""
        _LOGGER.debug("%s: %s", self._notifier.entry.title, event)
        self._untold.append(event)
        self.count += 1
        memory, now = self._memory, dt_util.utcnow()
        for reading in _readings_in(event):
            self._store.add_reading(reading)
        match event:
            case ReadingTaken() | Measured():
                memory.missed_reading = None
            case ReadingMissed(_, reason):
                memory.missed_reading = Explanation(now, reason)
            case FullConfirmed(pack):
                memory.confirmed_full[pack] = now
            case TaperEnded(_, reason):
                memory.taper_ended = Explanation(now, reason)
            case FullChargeEnded(reason):
                memory.full_charge_ended = Explanation(now, reason)
            case RunEnded(run, reason):
                memory.run_ended = Explanation(now, reason)
                if run.measured:
                    memory.last_run = run

    @property
    def untold(self) -> bool:
        """Whether there are events that the owner has not been told of."""
        return bool(self._untold)

    def tell(self) -> bool:
        """Tell the owner of the events so far, and return whether the advice turned."""
        view = self._view()
        while self._untold:
            event = self._untold.popleft()
            for reading in _readings_in(event):
                announce_reading(reading, view, self._notifier)
            self._tell(event)
            log_event(event, view, self._notifier)
        if self._said_full and view.snapshot and not view.full:
            self._said_full = False
            self._notifier.async_dismiss("already_full")
        turned = announce_advice(view, self._notifier)
        self.count += turned
        return turned

    def tell_if_full(self) -> None:
        """Tell an owner who asks for a full charge that the battery is full."""
        if self._view().full:
            self._said_full = True
            self._notifier.async_notify("already_full")

    def _tell(self, event: Event) -> None:
        notifier = self._notifier
        match event:
            case FaultsChanged(faults):
                self._tell_faults(faults)
            case Refused(cause):
                self._tell_refusal(cause)
            case TaperEnded(_, reason) if reason in YIELDED:
                notifier.async_notify("yielded", reason=notifier.reason(reason))
            case FullChargeEnded(reason) if reason not in _FULL_CHARGE_AS_MEANT:
                why = self._why(reason)
                notifier.async_notify("full_charge_stopped", reason=why)
            case RunStarted(run, approach_wh):
                self._tell_start(run, approach_wh)
            case RunStalled(run):
                self._notifier.async_notify("run_stalled", **self._figures(run))
            case RunEnded(run, reason):
                self._tell_end(run, reason)

    def _tell_faults(self, faults: frozenset[Alarm]) -> None:
        if faults - self._faults:
            announce_faults(faults, self._notifier)
        elif not faults:
            self._notifier.async_dismiss("fault")
        self._faults = faults

    def _tell_refusal(self, cause: Cause | None) -> None:
        if cause:
            self._notifier.async_notify(
                "refused", self._notifier.text(f"refused_{cause}")
            )
        else:
            self._notifier.async_dismiss("refused")

    def _why(self, reason: Reason) -> str:
        """Return a reason for ending, with the faults that are behind it."""
        words = self._notifier.reason(reason)
        if reason is Reason.FAULT and self._faults:
            return f"{words} ({name_faults(self._faults, self._notifier)})"
        return words

    def _tell_start(self, run: Run, approach_wh: float | None) -> None:
        notifier, view = self._notifier, self._view()
        energy = ""
        if run.origin is Origin.SWITCH and approach_wh is not None:
            energy = notifier.text("run_approach", energy=f"{approach_wh / 1000:.1f}")
        elif run.origin is Origin.AUTOMATIC and view.settings.policy is Policy.ALWAYS:
            energy = notifier.text("run_refills")
        notifier.async_notify(
            "run_started",
            energy,
            self._power(run, view),
            "" if run.origin is Origin.HOLD else gain(view),
            notifier.text("run_packs") if len(self._memory.packs) > 1 else "",
            notifier.text("run_patience"),
            replaces="run",
            origin=notifier.text(f"run_origin_{run.origin}"),
        )

    def _power(self, run: Run, view: View) -> str:
        """Return the power that a run begins with, and the sum with other batteries."""
        notifier = self._notifier
        power_w = approach_w(Work(run=run), view.settings)
        words = notifier.text("run_power", power=power_w)
        if others_w := others_charge_w(notifier.hass, notifier.entry):
            words += " " + notifier.text("run_together", power=power_w + others_w)
        return words

    def _tell_end(self, run: Run, reason: Reason) -> None:
        notifier = self._notifier
        several = len(self._memory.packs) > 1
        deltas = [
            notifier.text(
                "run_same_delta"
                if run.first_mv[pack] == reading.delta_mv
                else "run_delta",
                before=run.first_mv[pack],
                after=reading.delta_mv,
            )
            + (f" {notifier.text('which_pack', pack=pack)}" if several else "")
            for pack, reading in sorted(run.measured.items())
        ]
        notifier.async_dismiss("run_stalled")
        notifier.async_notify(
            "run_finished",
            *(deltas or [notifier.text("run_no_delta")]),
            notifier.text("run_figures", **self._figures(run)),
            replaces="run",
            reason=self._why(reason),
        )

    @staticmethod
    def _figures(run: Run) -> dict[str, Any]:
        tally = run.tally
        return {
            "hours": _hours(tally.worked_s),
            "bleeding": _hours(tally.bleeding_s),
            "drawn": f"{tally.drawn_wh / 1000:.2f}",
            "returned": f"{tally.returned_wh / 1000:.2f}",
        }


def _readings_in(event: Event) -> Iterable[Reading]:
    if isinstance(event, RunEnded):
        return event.run.measured.values()
    return [event.reading] if isinstance(event, ReadingTaken) else []


def _hours(seconds: float) -> str:
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours}:{minutes:02}"
