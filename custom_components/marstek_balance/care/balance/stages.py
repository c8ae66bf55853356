"""Entering each phase of a run: its power and its time limit."""

from dataclasses import replace

from ...venus.snapshot import Pack
from ..moment import Moment
from ..recipe import HOUR_S, REST_LIMIT_S, TAPER_W
from ..settings import Strategy
from ..timing import lasted
from ..top_off import TopOff
from ..trickle import start_trickle
from .policy import spares_the_grid
from .record import FIRST_RETRY_MV, Origin
from .work import Phase, Stage, Work

SPARING_APPROACH_W = 300
CHARGE_LIMIT_S = 3 * HOUR_S

DISCHARGE_W = 25
# An inverter that ignores 25 W may follow this.
RETRIED_DISCHARGE_W = 200
DISCHARGE_LIMIT_S = 3 * HOUR_S

FIRM_W = 800
# About three minutes of charge, which the top of a 50 Ah cell still holds.
PULSE_AH = 0.065
# Keeps reversals under 30 an hour.
SHORTEST_CYCLE_S = 244

# More than any known recharge hysteresis.
DEEP_SHARE = 0.04
# The next pack is connected at a 10 % step.
TURN_SHARE = 0.12


def approach(work: Work, moment: Moment, *, cut_off: bool = False) -> Work:
    """Charge firmly to the knee."""
    power_w = approach_w(work, moment)
    limit_s = _generous_s(len(moment.snapshot.packs), power_w, moment)
    stage = Stage(
        phase=Phase.APPROACH, power_w=work.floor_w, limit_s=limit_s, cut_off=cut_off
    )
    return replace(work, stage=stage)


def approach_w(work: Work, moment: Moment) -> int:
    """Return the power of the approach."""
    power_w = moment.settings.max_charge_power
    if spares_the_grid(work.run, moment.settings):
        power_w = min(power_w, SPARING_APPROACH_W)
    if work.run.origin is Origin.HOLD:
        power_w = min(power_w, moment.settings.full_charge_power)
    return max(round(power_w * work.approach_share), work.floor_w)


def charge(work: Work, pack: Pack, moment: Moment) -> Work:
    """Charge gently to the top."""
    if moment.settings.strategy is Strategy.STANDARD:
        work = replace(work, floor_w=max(work.floor_w, TAPER_W))
    stage = Stage(
        phase=Phase.CHARGE,
        pack=pack.number,
        power_w=work.floor_w,
        limit_s=CHARGE_LIMIT_S,
        trickle=start_trickle(pack, moment.now, work.floor_w),
    )
    return replace(work, stage=stage)


def rest(work: Work, *, cut_off: bool = False) -> Work:
    """Rest. After a cut-off the charge stays commanded: its refusal is the proof."""
    stage = Stage(
        phase=Phase.REST,
        pack=work.stage.pack,
        power_w=work.floor_w if cut_off else 0,
        cut_off=cut_off,
    )
    return replace(work, stage=replace(stage, limit_s=REST_LIMIT_S))


def discharge(work: Work, moment: Moment) -> Work:
    """Make room for the next charge."""
    stage = _gentle_discharge(Phase.DISCHARGE, work)
    fast = moment.settings.strategy is Strategy.FAST
    if not fast or work.run.retry_mv < FIRST_RETRY_MV:
        return replace(work, stage=stage)
    if not (
        work.refused_discharges or lasted(work.pulsed_at, SHORTEST_CYCLE_S, moment.now)
    ):
        # Standing at the top loses no more than a deeper pulse would, and may bleed.
        return replace(work, stage=replace(stage, power_w=0, pulse=True))
    stage = replace(stage, power_w=-_firm_w(moment), pulse=True)
    return replace(work, stage=stage, pulsed_at=moment.now)


def deep_discharge(work: Work, moment: Moment, *, cut_off: bool) -> Work:
    """Discharge until the BMS takes a charge again, into a pack whose turn it is."""
    share = DEEP_SHARE + TURN_SHARE * len(moment.snapshot.packs)
    stage = Stage(
        phase=Phase.DEEP_DISCHARGE,
        pack=active.number if (active := moment.snapshot.active) else None,
        cut_off=cut_off,
        power_w=-_firm_w(moment),
        limit_s=_generous_s(share, _firm_w(moment), moment),
    )
    return replace(work, stage=stage)


def top_off(work: Work, number: int, moment: Moment) -> Work:
    """Charge on to the BMS's cut-off, which has a time limit of its own."""
    stage = Stage(
        phase=Phase.TOP_OFF,
        pack=number,
        power_w=work.floor_w,
        top_off=TopOff(number, moment.now),
    )
    return replace(work, stage=stage)


def final_discharge(work: Work) -> Work:
    """Leave the cells below the top."""
    return replace(work, stage=_gentle_discharge(Phase.FINAL_DISCHARGE, work))


def _gentle_discharge(phase: Phase, work: Work) -> Stage:
    return Stage(
        phase=phase,
        pack=work.stage.pack,
        power_w=-(RETRIED_DISCHARGE_W if work.refused_discharges else DISCHARGE_W),
        limit_s=DISCHARGE_LIMIT_S,
    )


def _firm_w(moment: Moment) -> int:
    return min(FIRM_W, moment.settings.max_discharge_power)


def _generous_s(packs: float, power_w: int, moment: Moment) -> float:
    """Return twice the time that this much energy takes, and an hour."""
    return HOUR_S * (2 * packs * moment.snapshot.model.pack_wh / power_w + 1)
