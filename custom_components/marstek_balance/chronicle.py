"""Putting care's news on record, and telling the owner."""

from collections.abc import Iterable
import logging
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.util import dt as dt_util

from .care.balance.record import Origin, Run
from .care.events import (
    Event,
    FullChargeEnded,
    FullConfirmed,
    Measured,
    ReadingMissed,
    ReadingTaken,
    RunEnded,
    RunStalled,
    RunStarted,
    TaperEnded,
)
from .care.reasons import YIELDED, Reason
from .care.settings import Policy
from .monitor import Monitor
from .notifications import Notifier
from .options import settings_of
from .records import Explanation, Memory

_LOGGER = logging.getLogger(__name__)

_FULL_CHARGE_AS_MEANT = (Reason.FULL, Reason.SWITCHED_OFF, Reason.BALANCING)


class Chronicle:
    """Handles the events of one battery."""

    def __init__(
        self, entry: ConfigEntry, memory: Memory, monitor: Monitor, notifier: Notifier
    ) -> None:
        self._entry = entry
        self._memory = memory
        self._monitor = monitor
        self._notifier = notifier
        self.count = 0

    def add(self, events: Iterable[Event]) -> None:
        """Handle events in their order."""
        for event in events:
            _LOGGER.debug("%s: %s", self._entry.title, event)
            self.count += 1
            self._record(event)
            self._tell(event)

    def _record(self, event: Event) -> None:
        memory, now = self._memory, dt_util.utcnow()
        match event:
            case ReadingTaken(reading):
                memory.missed_reading = None
                self._monitor.keep(reading)
            case ReadingMissed(_, reason):
                memory.missed_reading = Explanation(now, reason)
            case FullConfirmed(pack):
                memory.confirmed_full[pack] = now
            case TaperEnded(_, reason):
                memory.taper_ended = Explanation(now, reason)
            case FullChargeEnded(reason):
                memory.full_charge_ended = Explanation(now, reason)
            case Measured():
                memory.missed_reading = None
                self._monitor.refresh()
            case RunEnded(run, reason):
                memory.run_ended = Explanation(now, reason)
                for reading in run.measured.values():
                    self._monitor.keep(reading)

    def _tell(self, event: Event) -> None:
        notifier = self._notifier
        match event:
            case TaperEnded(_, reason) if reason in YIELDED:
                notifier.async_notify("yielded", reason=notifier.reason(reason))
            case FullChargeEnded(reason) if reason not in _FULL_CHARGE_AS_MEANT:
                why = notifier.reason(reason)
                notifier.async_notify("full_charge_stopped", reason=why)
            case RunStarted(run, approach_wh):
                self._tell_start(run, approach_wh)
            case RunStalled(run):
                self._notifier.async_notify("run_stalled", **self._figures(run))
            case RunEnded(run, reason):
                self._tell_end(run, reason)

    def _tell_start(self, run: Run, approach_wh: float | None) -> None:
        notifier, policy = self._notifier, settings_of(self._entry).policy
        energy = ""
        if run.origin is Origin.SWITCH and approach_wh is not None:
            energy = notifier.text("run_approach", energy=f"{approach_wh / 1000:.1f}")
        elif run.origin is Origin.AUTOMATIC and policy is Policy.ALWAYS:
            energy = notifier.text("run_refills")
        notifier.async_notify(
            "run_started",
            energy,
            notifier.text("run_packs") if len(self._memory.packs) > 1 else "",
            notifier.text("run_patience"),
            replaces="run",
            origin=notifier.text(f"run_origin_{run.origin}"),
        )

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
            reason=notifier.reason(reason),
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


def _hours(seconds: float) -> str:
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours}:{minutes:02}"
