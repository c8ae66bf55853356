"""The next move of remote control, from what we want and what the battery shows."""

from dataclasses import replace

from ...reasons import Reason
from ..commands import ENABLE, RELEASE, STOP, Sight, WorkMode, Write, setpoint_writes
from .hold import Hold, Phase
from .move import QUICK_ATTEMPTS, WATCH_S, Move
from .note import Note, Notice, Stage
from .patience import RETRIES
from .traces import Traces

# A setpoint that is not ours must stand for this long to show another controller.
FOREIGN_S = 10
# A battery that was only busy may still be charging, and a release wears nothing.
RETRY_S, RETRY_WHEN_FAILED_S = 2, 20
MODE_SETTLES_S = 1.5
# Any later, the owner may have chosen the very mode that the battery fell into.
MEND_MODE_WITHIN_S = 13


def step(hold: Hold, wish_w: int | None, sight: Sight, now: float) -> Move[Hold]:
    """Return the next move towards a signed power or, after `let_go`, a hand-back."""
    hold = replace(hold, traces=hold.traces.seen(sight))
    if wish_w is not None and hold.phase is not Phase.HELD:
        return _take(hold, wish_w, sight, now)
    if sight.control.remote and not hold.is_ours(sight.control.setpoint_w):
        return _yield(hold, sight, now)
    hold = replace(hold, foreign_since=None)
    if sight.control.remote and wish_w is not None:
        return _keep(hold, wish_w, sight, now)
    if sight.control.remote:
        return _release(hold, sight, now)
    if hold.phase in (Phase.HELD, Phase.OWED):
        return _came_free(hold, wish_w, sight, now)
    if hold.phase in (Phase.RELEASING, Phase.SETTLING):
        return _settle(hold, sight, now)
    return _watch(hold, sight, now)


def steer(hold: Hold, wish_w: int, now: float) -> Move[Hold]:
    """Change the power of a held battery. The next poll checks that it took."""
    waits = wish_w == hold.power_w or hold.foreign_since is not None
    return Move(hold) if waits else _set(hold, wish_w, now)


def let_go(hold: Hold, now: float) -> Hold:
    """Return the state once the battery is no longer wanted."""
    hold = replace(hold, patience=replace(hold.patience, missed_at=(), refusals=0))
    return hold.enter(Phase.OWED, now) if hold.phase is Phase.HELD else hold


def _take(hold: Hold, wish_w: int, sight: Sight, now: float) -> Move[Hold]:
    if reason := hold.obstacle(sight.control, now):
        return Move(hold, reason=reason)
    if sight.mode is None:
        return Move(hold, reason=Reason.UNKNOWN_WORK_MODE)
    if hold.phase is Phase.SETTLING and hold.differs(sight):
        return Move(hold, reason=Reason.HANDING_BACK)
    hold = replace(hold, traces=hold.traces.found(sight))
    # A setpoint that was left behind acts the moment that control is enabled. A G2 may
    # refuse every stop while it is free, and then gets one right after the enable.
    left_w, first_try = sight.control.setpoint_w, hold.sent != STOP
    unwanted = sight.would_charge and wish_w < max(left_w, 1)
    if (unwanted and hold.patience.refusals < RETRIES) or (left_w and first_try):
        hold, reason = _missed(hold, now) if not first_try else (hold, None)
        if reason:
            return Move(hold, reason=reason)
        stop = _send(_watching(hold, sight, now), (STOP,), now)
        return replace(stop, borrows=True, look_again=first_try)
    claim = Note(work_mode=sight.mode)
    held = hold.afresh().enter(Phase.HELD, now, claim=claim, traces=hold.traces)
    return _set(held, wish_w, now, *((ENABLE, STOP) if unwanted else (ENABLE,)))


def _keep(hold: Hold, wish_w: int, sight: Sight, now: float) -> Move[Hold]:
    if sight.control.setpoint_w == hold.power_w:
        return steer(hold, wish_w, now)
    hold, reason = _missed(hold, now)
    return Move(hold, reason=reason) if reason else _set(hold, wish_w, now)


def _came_free(hold: Hold, wish_w: int | None, sight: Sight, now: float) -> Move[Hold]:
    """Control can drop by itself, but a new mode is the owner's doing."""
    if hold.differs(sight) and hold.claim.stage is not Stage.RELEASED:
        owners = {"mode_changed": True, "chosen_mode": None}
        reason = None if wish_w is None else Reason.MODE_CHANGED
        # After a start, a stopped G2 may have lost it in a release that was not noted.
        stopped = hold.power_w is None and not sight.control.setpoint_w
        notice = Notice.WORK_MODE_DIFFERS if stopped and sight.may_lose_mode else None
        free = _watching(hold, sight, now)
        return Move(free, debts=owners, notice=notice, reason=reason)
    # On a new connection, a reboot or a network fault explains the drop.
    counts = sight.obeyed and not sight.reconnected
    patience, reason = hold.patience.dropped(now) if counts else (hold.patience, None)
    hold = replace(hold, patience=patience)
    if wish_w is not None and not reason:
        hold, reason = _missed(hold, now)
        reason = Reason.CONTROL_LOST if sight.control.reserved else reason
    again = wish_w is not None and not reason
    # Some batteries ignore the enable until the connection is made anew.
    free, deaf = _watching(hold, sight, now), again and not sight.obeyed
    return Move(free, reason=reason, reconnect=deaf, look_again=again)


def _release(hold: Hold, sight: Sight, now: float) -> Move[Hold]:
    """Stop the power, look, and release. The last quick attempt writes the mode."""
    flows = bool(sight.control.setpoint_w)
    if hold.phase is Phase.WATCHING and hold.exhausted and not flows:
        # Released by every attempt, yet remote again: someone else keeps taking it.
        return Move(hold.afresh(), notice=Notice.HOLDER_UNKNOWN)
    if hold.phase not in (Phase.OWED, Phase.RELEASING):
        hold = hold.enter(Phase.RELEASING if hold.borrows_mode else Phase.OWED, now)
    due = now - hold.released_at >= (RETRY_WHEN_FAILED_S if hold.exhausted else RETRY_S)
    if hold.sent != STOP and (due or flows):
        hold = replace(hold, claim=replace(hold.claim, stage=Stage.RELEASING))
        return replace(_send(hold, (STOP,), now), look_again=due)
    if not due:
        return Move(replace(hold, sent=None))
    since = now if hold.phase is Phase.OWED else hold.since
    hold = hold.enter(Phase.RELEASING, since, released_at=now)
    answered = replace(hold, releases=hold.releases + 1)
    if hold.releases >= QUICK_ATTEMPTS and (last_resort := _write_mode(answered, now)):
        return last_resort
    answered = replace(answered, sent=RELEASE)
    unanswered = replace(hold, releases=hold.releases + 0.5)
    return Move(unanswered, (RELEASE,), answered, answered, look_again=True)


def _settle(hold: Hold, sight: Sight, now: float) -> Move[Hold]:
    """Check that the owner's mode has come back, and mend one that a G2 has lost."""
    differs, released_s = hold.differs(sight), now - hold.released_at
    if hold.phase is Phase.RELEASING:
        if hold.exhausted and released_s >= MODE_SETTLES_S and not sight.at_once:
            # It would not let go, so its owner has most likely freed it.
            hold = replace(hold, patience=hold.patience.dropped(now)[0])
        # The owner may have changed a mode that differs only later, after a relapse,
        # or although the last release brought it back.
        may_lose = sight.may_lose_mode and hold.claim.work_mode is not hold.kept_mode
        lost = differs and sight.at_once and may_lose and hold.mode_lost is not False
        return Move(hold.enter(Phase.SETTLING, now, mode_lost=lost))
    if now - hold.since < MODE_SETTLES_S:
        return Move(hold)
    mends = differs and hold.mode_lost and released_s <= MEND_MODE_WITHIN_S
    if mends and (mending := _write_mode(hold, now)):
        return mending
    kept = hold.releases and not (differs or hold.mode_lost or hold.mode_writes.count)
    hold = replace(hold, kept_mode=sight.mode if kept else None)
    notice = Notice.WORK_MODE_DIFFERS if differs else None
    return Move(_watching(hold, sight, hold.since), notice=notice)


def _watch(hold: Hold, sight: Sight, now: float) -> Move[Hold]:
    new = sight.mode is not None and hold.differs(sight)
    if hold.phase is Phase.YIELDED or new:
        # The battery may have undone our write of the mode.
        notice = Notice.WORK_MODE_DIFFERS if new and hold.mode_writes.count else None
        return Move(_watching(hold, sight, now), notice=notice)
    left_w = sight.control.setpoint_w
    if left_w and hold.is_ours(left_w) and hold.sent != STOP:
        # Our setpoint would act again for whoever next enables control.
        return _send(hold, (STOP,), now)
    return _wait_out(hold, now)


def _yield(hold: Hold, sight: Sight, now: float) -> Move[Hold]:
    """Write nothing while the setpoint is another's, and give up if that lasts."""
    if hold.phase is Phase.YIELDED:
        return _wait_out(hold, now)
    since = now if hold.foreign_since is None else hold.foreign_since
    if now - since < FOREIGN_S:
        return Move(replace(hold, foreign_since=since))
    claim = Note(work_mode=hold.claim.work_mode, stage=Stage.RELEASED)
    traces = Traces.of([hold.power_w or 0], now)
    # Under the other's control, the mode can no longer be checked.
    unchecked = sight.may_lose_mode and hold.phase in (Phase.RELEASING, Phase.SETTLING)
    return Move(
        hold.enter(Phase.YIELDED, now, claim=claim, traces=traces, mode_lost=False),
        debts={"chosen_mode": None},
        notice=Notice.WORK_MODE_DIFFERS if unchecked else None,
        reason=Reason.OTHER_CONTROLLER if hold.phase is Phase.HELD else None,
    )


def _wait_out(hold: Hold, now: float) -> Move[Hold]:
    return Move(hold.afresh() if now - hold.since >= WATCH_S else hold)


def _watching(hold: Hold, sight: Sight, since: float) -> Hold:
    """Begin the watch. Should the battery relapse, the mode that it shows is owed."""
    if hold.power_w is None and hold.claim.any_power:
        hold = replace(hold, traces=Traces.of(sight.control.stored_w, sight.at))
    mode = hold.claim.work_mode if sight.mode is None else sight.mode
    claim = Note(work_mode=mode, stage=Stage.RELEASED)
    return hold.enter(Phase.WATCHING, since, claim=claim, mode_lost=False)


def _missed(hold: Hold, now: float) -> tuple[Hold, Reason | None]:
    """Count a command that did not take, unless the link is to blame."""
    patience, reason = hold.patience.missed(now) if hold.sent else (hold.patience, None)
    return replace(hold, patience=patience), reason


def _set(hold: Hold, wish_w: int, now: float, *first: Write) -> Move[Hold]:
    hold = replace(hold, power_w=wish_w, claim=hold.claim.with_powers(wish_w))
    writes = (*first, *setpoint_writes(wish_w))
    return replace(_send(hold, writes, now), borrows=writes != (STOP,))


def _send(hold: Hold, writes: tuple[Write, ...], now: float) -> Move[Hold]:
    hold = replace(hold, sent=None, traces=hold.traces.written(writes, now))
    answered, had = replace(hold, sent=writes[-1]), hold.patience
    refused = replace(answered, patience=replace(had, refusals=had.refusals + 1))
    if hold.phase is Phase.HELD:
        answered = replace(answered, patience=replace(had, refusals=0, spells=0))
    return Move(hold, writes, answered, refused)


def _write_mode(hold: Hold, now: float) -> Move[Hold] | None:
    """Write the owner's mode, if that is due. It ends remote control, and is EEPROM."""
    mode, writes = hold.claim.work_mode, hold.mode_writes
    if mode is None or now < writes.next_at:
        return None
    # AI mode reads as self-consumption, so this write can end it.
    notice = Notice.WORK_MODE_WRITTEN if mode is WorkMode.SELF_CONSUMPTION else None
    refused = replace(hold, mode_writes=writes.refused(now, quick=1))
    made = replace(hold, mode_writes=writes.made(now, quick=1))
    return Move(refused, (mode.write,), made, notice=notice, look_again=True)
