"""What the integration is doing, and why, as the status sensor tells it."""

from datetime import timedelta
from enum import StrEnum

from homeassistant.util import dt as dt_util

from ..lib.battery.snapshot import Snapshot
from ..lib.battery.source import Custody
from ..lib.control.state import State
from ..lib.health.reading import Kind
from ..lib.reasons import Reason
from ..storage.records import Memory
from .view import View

READING_OVERDUE_AFTER = timedelta(days=14)


class Activity(StrEnum):
    """The states of the status sensor."""

    MONITORING = "monitoring"
    TAPERING = "tapering"
    RESTING = "resting"
    TOPPING_OFF = "topping_off"
    BALANCING = "balancing"
    BALANCING_PAUSED = "balancing_paused"
    FULL_CHARGE = "full_charge"
    FULL_CHARGE_PAUSED = "full_charge_paused"
    AWAITING_SUN = "awaiting_sun"
    FOLLOWING_REQUEST = "following_request"
    HANDING_BACK = "handing_back"
    HAND_BACK_FAILED = "hand_back_failed"
    OTHER_CONTROLLER = "other_controller"
    STANDING_ASIDE = "standing_aside"
    READING_OVERDUE = "reading_overdue"
    READING_HISTORY = "reading_history"
    UNREACHABLE = "unreachable"


_WAITING = (
    Activity.BALANCING_PAUSED,
    Activity.FULL_CHARGE_PAUSED,
    Activity.AWAITING_SUN,
)


def activity(view: View) -> tuple[Activity, Reason | None]:
    """Return the most pressing thing to say, and its reason."""
    snapshot, state, custody = view.snapshot, view.state, view.custody
    if custody is Custody.FAILED:
        return Activity.HAND_BACK_FAILED, None
    if view.history_progress is not None:
        return Activity.READING_HISTORY, None
    trouble = view.trouble.reason if view.trouble else None
    if snapshot is None:
        return Activity.UNREACHABLE, trouble
    if custody is Custody.HANDING_BACK:
        return Activity.HANDING_BACK, _last_ending(view.memory)
    following = custody is Custody.HELD and view.request is not None
    if state.seen.charge_inhibit and not following:
        return Activity.STANDING_ASIDE, state.seen.charge_inhibit
    busy = _at_work(state)
    if following and (busy is None or busy[0] in _WAITING):
        return Activity.FOLLOWING_REQUEST, state.seen.charge_inhibit
    if busy:
        return busy
    if custody is Custody.HELD:
        # The hand-back begins at the next poll.
        return Activity.HANDING_BACK, _last_ending(view.memory)
    if not snapshot.control.free:
        return Activity.OTHER_CONTROLLER, why_no_reading(view)
    overdue = _reading_overdue(view)
    idle = Activity.READING_OVERDUE if overdue else Activity.MONITORING
    return idle, trouble or _why_no_taper(view, snapshot) or why_no_reading(view)


def news_in(view: View) -> object:
    """Return a value that changes whenever the entities must be updated at once."""
    state, work, charge = view.state, view.state.work, view.state.full_charge
    return (
        (view.report.assessment.advice, view.history_progress, view.inverter_limits),
        view.trouble and str(view.trouble),
        (view.custody, view.commanded_w, view.limits, view.request is None),
        view.snapshot and (view.snapshot.control.free, state.seen.alarms),
        view.snapshot and view.snapshot.battery_w is None,
        (
            state.seen.charge_inhibit,
            state.seen.resting,
            state.taper and state.taper.resting,
        ),
        work and (work.stage.phase, work.stage.pack, work.waiting_for),
        charge and (charge.order.from_grid, charge.waiting_for),
    )


def _at_work(state: State) -> tuple[Activity, Reason | None] | None:
    taper, work, charge = state.taper, state.work, state.full_charge
    if state.balancing:
        return Activity.BALANCING, None
    if taper and taper.top_off:
        return Activity.TOPPING_OFF, None
    if state.seen.resting or (taper and taper.resting):
        return Activity.RESTING, None
    if taper:
        return Activity.TAPERING, None
    if charge and charge.waiting_for:
        return Activity.FULL_CHARGE_PAUSED, charge.waiting_for
    if charge:
        sun_first = charge.order.awaits_sun
        return Activity.AWAITING_SUN if sun_first else Activity.FULL_CHARGE, None
    if work and work.waiting_for:
        return Activity.BALANCING_PAUSED, work.waiting_for
    return (Activity.BALANCING, None) if work else None


def _why_no_taper(view: View, snapshot: Snapshot) -> Reason | None:
    """Return that the battery's own PV fills it, now or at its last full charge."""
    pack, latest = snapshot.trusted, view.report.readings.latest.values()
    near_top = pack is not None and pack.in_knee
    now = near_top and snapshot.pv_charging
    last_time = any(reading.kind is Kind.SOLAR for reading in latest)
    recent = not _reading_overdue(view)
    solar = view.settings.taper and (now or (last_time and recent))
    return Reason.PV_CHARGING if solar else None


def _last_ending(memory: Memory) -> Reason | None:
    endings = (memory.taper_ended, memory.full_charge_ended, memory.run_ended)
    last = max(filter(None, endings), key=lambda ended: ended.time, default=None)
    recent = last and dt_util.utcnow() - last.time < timedelta(minutes=3)
    return last.reason if last and recent else None


def why_no_reading(view: View) -> Reason | None:
    """Return why the last top gave no reading, or why there has been none lately."""
    missed = view.memory.missed_reading
    if missed and dt_util.utcnow() - missed.time < READING_OVERDUE_AFTER:
        return missed.reason
    if view.report.readings.latest and not _reading_overdue(view):
        return None
    return Reason.ALREADY_FULL if _was_full(view) else Reason.NOT_CHARGED_TO_TOP


def _was_full(view: View) -> bool:
    """Return whether anything else that is shown calls the battery full."""
    memory, ended = view.memory, view.memory.full_charge_ended
    times = [*memory.confirmed_full.values()]
    if ended and ended.reason is Reason.FULL:
        times.append(ended.time)
    lately = any(view.time - time < READING_OVERDUE_AFTER for time in times)
    return lately or (view.report.full and not view.report.readings.latest)


def _reading_overdue(view: View) -> bool:
    newest = max(
        (reading.time for reading in view.report.readings.latest.values()),
        default=view.report.records.since,
    )
    return dt_util.utcnow() - newest >= READING_OVERDUE_AFTER
