from dataclasses import replace

from custom_components.marstek_balance.lib.control.balance.policy import Allowance
from custom_components.marstek_balance.lib.control.charger.stages import (
    Charger,
    ChargeStage,
)
from custom_components.marstek_balance.lib.control.state import State
from custom_components.marstek_balance.lib.reasons import Reason
from tests.support.samples import NOON, poll

from .test_full_charge import FROM_GRID, FROM_SUN
from .test_phases import WAITING, working


def test_a_restart_keeps_the_allowance_the_stage_of_the_inverter_and_a_yield():
    state = State(
        allowance=Allowance(barred_since=NOON),
        charger=Charger(stage=ChargeStage.FLOAT, reset_at=NOON),
        yielded_at=NOON,
    )
    assert State.resume(state.agenda, state.seen) == state


def test_the_charge_target_is_lifted_only_for_work_that_does_not_wait():
    paused = replace(FROM_GRID, waiting_for=Reason.FAULT)
    assert State(work=working()).lifts_target
    assert State(full_charge=FROM_SUN).lifts_target
    assert not State().lifts_target
    assert not State(work=WAITING, full_charge=paused).lifts_target


def test_the_refusals_of_a_run_and_of_a_full_charge_both_count():
    work, charge = working(failed_attempts=2), replace(FROM_GRID, failed_attempts=1)
    assert (
        State().failed_attempts,
        State(work=work, full_charge=charge).failed_attempts,
    ) == (0, 3)


def test_polls_may_wait_only_in_a_run_s_discharge_with_values_that_make_sense():
    """At 1 mV a second, 3,520 mV is 20 s from 3,500 mV."""
    work = working("discharge", elapsed_s=60, flowed_s=60, retry_mv=3500)
    falling = poll(60, 3520, -1).snapshot
    assert State(work=work).may_wait_s(falling) == 20
    assert State().may_wait_s(falling) == 0
    assert State(work=work).may_wait_s(poll(60, 3520, -1, min_mv=0).snapshot) == 0
