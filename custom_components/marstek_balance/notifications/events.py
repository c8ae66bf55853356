"""Telling the owner what has happened, in notifications and in the logbook."""

from typing import Any

from ..const import EVENT_RUN_ENDED
from ..display.attention import Concern
from ..display.view import View
from ..lib.battery.snapshot import Alarm
from ..lib.control.balance.forecast import Mode
from ..lib.control.balance.record import Origin, Run
from ..lib.control.balance.stages import approach_w
from ..lib.control.balance.work import Work
from ..lib.control.events import (
    Event,
    FullChargeEnded,
    Refused,
    RunEnded,
    RunStalled,
    RunStarted,
    TaperEnded,
)
from ..lib.control.no_flow import Cause
from ..lib.health.alerts import Alert, rules_out_a_weak_cell
from ..lib.health.events import (
    AdviceTurned,
    FaultsChanged,
    ReadingJudged,
    ReadingMissed,
    ReadingTaken,
)
from ..lib.reasons import YIELDED, Reason
from ..lib.recipe import HOUR_S
from ..lib.settings import AlertRule, Policy
from ..lib.words.balancing import prospect
from ..lib.words.sentences import sentence
from .alerts import announce_advice, announce_faults, announce_reading, show_faults
from .draw import others_charge_w
from .notifier import Notifier
from .standing import Standing

_FULL_CHARGE_AS_MEANT = (Reason.FULL, Reason.SWITCHED_OFF, Reason.BALANCING)


class Announcer:
    """Turns events into notifications, and withdraws those that no longer hold."""

    def __init__(self, notifier: Notifier, faults: frozenset[Alarm]) -> None:
        self._notifier = notifier
        self._faults = faults
        self._said_full = False
        self.standing = Standing(notifier)

    def withdraw(self, view: View) -> None:
        """Take away the notifications that the report has overtaken."""
        notifier, report = self._notifier, view.report
        if self._said_full and report.snapshot and not report.full:
            self._said_full = False
            notifier.async_dismiss("already_full")
        cleared = all(map(rules_out_a_weak_cell, report.findings.values()))
        if cleared and view.settings.alerts is AlertRule.WHEN_IT_MATTERS:
            notifier.async_dismiss(Alert.DEGRADED_CELL)

    def tell_if_full(self, view: View) -> None:
        """Tell an owner who asks for a full charge that the battery is full."""
        if view.report.full:
            self._said_full = True
            self._notifier.async_notify("already_full")

    def tell(self, event: Event, view: View) -> None:
        """Tell of an event."""
        notifier = self._notifier
        _log(event, view, notifier)
        match event:
            case ReadingJudged():
                announce_reading(event, view, notifier)
            case AdviceTurned():
                self._tell_advice(event, view)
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
                self._tell_start(run, approach_wh, view)
            case RunStalled(run):
                self._notifier.async_notify("run_stalled", **self._figures(run))
            case RunEnded(run, reason):
                self._tell_end(run, reason, view)

    def _tell_advice(self, event: AdviceTurned, view: View) -> None:
        announce_advice(event, view, self._notifier)
        if Alert.DEGRADED_CELL in event.due:
            self.standing.warned.add(Concern.ASK_DEALER)

    def _tell_faults(self, faults: frozenset[Alarm]) -> None:
        if faults - self._faults:
            announce_faults(faults, self._notifier)
            self.standing.warned.add(Concern.CHECK_BATTERY)
        elif faults and self._notifier.is_open("fault"):
            show_faults(faults, self._notifier)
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
            return f"{words} ({self._notifier.faults(self._faults)})"
        return words

    def _tell_start(self, run: Run, approach_wh: float | None, view: View) -> None:
        notifier = self._notifier
        if not view.model.controllable:
            held = notifier.text("run_by_inverter", hours=view.forecast.hours_per_day)
            notifier.async_show("run_started", (held, prospect(view)), "run")
            return
        energy = ""
        if run.origin is Origin.SWITCH and approach_wh is not None:
            kwh = notifier.number(approach_wh / 1000)
            energy = notifier.text("run_approach", energy=kwh)
        elif run.origin is Origin.AUTOMATIC and view.settings.policy is Policy.ALWAYS:
            energy = notifier.text("run_refills")
        notifier.async_notify(
            "run_started",
            energy,
            self._power(run, view),
            "" if run.origin is Origin.HOLD else prospect(view, view.mode or Mode.RUN),
            notifier.text("run_packs") if len(view.report.packs) > 1 else "",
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

    def _tell_end(self, run: Run, reason: Reason, view: View) -> None:
        notifier = self._notifier
        several = len(view.report.packs) > 1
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
        figures = notifier.text("run_figures", **self._figures(run))
        more = [*(deltas or [notifier.text("run_no_delta")]), figures]
        notifier.async_notify(
            "run_finished",
            *(more if view.model.controllable else [sentence(view)]),
            replaces="run",
            reason=self._why(reason),
        )
        notifier.async_fire(
            EVENT_RUN_ENDED,
            "run_finished",
            notifier.text("run_finished_message", reason=self._why(reason)),
            reason=reason.value,
            origin=run.origin.value,
            hours=round(run.tally.worked_s / HOUR_S, 2),
        )

    def _figures(self, run: Run) -> dict[str, Any]:
        tally, number = run.tally, self._notifier.number
        return {
            "hours": _hours(tally.worked_s),
            "bleeding": _hours(tally.bleeding_s),
            "drawn": number(tally.drawn_wh / 1000, 2),
            "returned": number(tally.returned_wh / 1000, 2),
        }


def _hours(seconds: float) -> str:
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours}:{minutes:02}"


def _log(event: Event, view: View, notifier: Notifier) -> None:
    """Write an event's line, if it has one, beside the status sensor's own."""
    if (message := _line(event, notifier)) is None:
        return
    if len(view.report.packs) > 1 and (pack := _pack_of(event)):
        message = notifier.text("of_pack", text=message, pack=pack)
    notifier.async_log(message)


def _line(event: Event, notifier: Notifier) -> str | None:
    text, words = notifier.text, notifier.reason
    match event:
        case ReadingTaken(reading):
            return text("log_reading", delta=reading.delta_mv)
        case ReadingMissed(_, reason):
            return text("log_reading_missed", reason=words(reason))
        case TaperEnded(_, reason):
            return text("log_taper_ended", reason=words(reason))
        case FullChargeEnded(reason):
            return text("log_full_charge_ended", reason=words(reason))
        case RunStarted():
            return text("log_run_started")
        case RunEnded(_, reason):
            return text("log_run_ended", reason=words(reason))
    return None


def _pack_of(event: Event) -> int | None:
    if isinstance(event, ReadingTaken):
        return event.reading.pack
    return event.pack if isinstance(event, ReadingMissed | TaperEnded) else None
