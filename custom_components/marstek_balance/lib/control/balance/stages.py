"""Entering each phase of a run: its power and its time limit."""

from dataclasses import replace

from ...battery.snapshot import Pack
from ...recipe import HOUR_S, REST_LIMIT_S, TAPER_W
from ...settings import Settings, Strategy
from ...timing import lasted
from ..inputs import Inputs
from ..trickle import TopOff, start_trickle
from .policy import spares_the_grid
from .pulse import SHORTEST_CYCLE_S
from .record import FIRST_RETRY_MV, Origin
from .work import Phase, Work

SPARING_APPROACH_W = 300
CHARGE_LIMIT_S = 3 * HOUR_S

DISCHARGE_W = 25
# An inverter that ignores 25 W may follow this.
RETRIED_DISCHARGE_W = 200
DISCHARGE_LIMIT_S = 3 * HOUR_S

FIRM_W = 800

# More than any known recharge hysteresis: a full BMS locks a charge out for up to 3 %.
DEEP_SHARE = 0.04
# The battery changes packs every 10 % of SOC, so a turn takes a little more.
TURN_SHARE = 0.12


def approach(work: Work, inputs: Inputs, *, cut_off: bool = False) -> Work:
    """Charge firmly to the knee."""
    power_w = approach_w(work, inputs.settings)
    limit_s = _time_limit_s(len(inputs.snapshot.packs), power_w, inputs)
    return work.enter(
        Phase.APPROACH, power_w=work.floor_w, limit_s=limit_s, cut_off=cut_off
    )


def approach_w(work: Work, settings: Settings) -> int:
    """Return the power of the approach."""
    power_w = settings.max_charge_power
    if spares_the_grid(work.run, settings):
        power_w = min(power_w, SPARING_APPROACH_W)
    if work.run.origin is Origin.HOLD:
        power_w = min(power_w, settings.full_charge_power)
    return max(round(power_w * work.approach_share), work.floor_w)


def charge(work: Work, pack: Pack, inputs: Inputs) -> Work:
    """Charge gently to the top."""
    if inputs.settings.strategy is Strategy.STANDARD:
        work = replace(work, floor_w=max(work.floor_w, TAPER_W))
    return work.enter(
        Phase.CHARGE,
        pack=pack.number,
        power_w=work.floor_w,
        limit_s=CHARGE_LIMIT_S,
        pulse=work.stage.pulse,
        trickle=start_trickle(pack, inputs.now, work.floor_w),
    )


def rest(work: Work, *, cut_off: bool = False) -> Work:
    """Rest. After a cut-off the charge stays commanded: its refusal is the proof."""
    return work.enter(
        Phase.REST,
        pack=work.stage.pack,
        power_w=work.floor_w if cut_off else 0,
        limit_s=REST_LIMIT_S,
        cut_off=cut_off,
    )


def discharge(work: Work, inputs: Inputs) -> Work:
    """Make room for the next charge."""
    work = _gentle_discharge(Phase.DISCHARGE, work)
    fast = inputs.settings.strategy is Strategy.FAST
    if not fast or work.run.retry_mv < FIRST_RETRY_MV:
        return work
    if not (
        work.refused_discharges or lasted(work.pulsed_at, SHORTEST_CYCLE_S, inputs.now)
    ):
        # Waiting at 0 W costs no more bleeding time than a longer pulse would.
        return work.with_stage(power_w=0, pulse=True)
    work = work.with_stage(power_w=-_firm_w(inputs), pulse=True)
    return replace(work, pulsed_at=inputs.now)


def deep_discharge(work: Work, inputs: Inputs, *, cut_off: bool) -> Work:
    """Discharge until the BMS takes a charge again, into a pack whose turn it is."""
    share = DEEP_SHARE + TURN_SHARE * len(inputs.snapshot.packs)
    return work.enter(
        Phase.DEEP_DISCHARGE,
        pack=active.number if (active := inputs.snapshot.active) else None,
        cut_off=cut_off,
        power_w=-_firm_w(inputs),
        limit_s=_time_limit_s(share, _firm_w(inputs), inputs),
    )


def top_off(work: Work, number: int, inputs: Inputs) -> Work:
    """Charge on to the BMS's cut-off, which has a time limit of its own."""
    return work.enter(
        Phase.TOP_OFF,
        pack=number,
        power_w=work.floor_w,
        top_off=TopOff(number, inputs.now),
    )


def final_discharge(work: Work) -> Work:
    """Leave the cells below the top."""
    return _gentle_discharge(Phase.FINAL_DISCHARGE, work)


def present_limit_s(work: Work, inputs: Inputs) -> float:
    """Return the stage's time limit, which a lower power in the options extends."""
    stage = work.stage
    if stage.phase is Phase.APPROACH:
        return max(stage.limit_s, approach(work, inputs).stage.limit_s)
    if stage.phase is Phase.DEEP_DISCHARGE:
        return max(
            stage.limit_s, deep_discharge(work, inputs, cut_off=False).stage.limit_s
        )
    return stage.limit_s


def _gentle_discharge(phase: Phase, work: Work) -> Work:
    return work.enter(
        phase,
        pack=work.stage.pack,
        power_w=-(RETRIED_DISCHARGE_W if work.refused_discharges else DISCHARGE_W),
        limit_s=DISCHARGE_LIMIT_S,
    )


def _firm_w(inputs: Inputs) -> int:
    return min(FIRM_W, inputs.settings.max_discharge_power)


def _time_limit_s(packs: float, power_w: int, inputs: Inputs) -> float:
    """Return twice the time that this much energy takes, and an hour."""
    return HOUR_S * (2 * packs * inputs.snapshot.model.pack_wh / power_w + 1)
