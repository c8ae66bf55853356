from custom_components.marstek_balance.lib.control.no_flow import (
    cause_of,
    locked_out,
    time_no_flow,
    why_no_charge,
    why_no_discharge,
)
from custom_components.marstek_balance.lib.control.pause import Pausable
from custom_components.marstek_balance.lib.timing import Steady
from tests.support.samples import REFUSED, in_sequence, poll

NO_DISCHARGE = {"remote": True, "setpoint_w": -25}


def test_a_refusal_keeps_its_start_until_power_flows_or_the_direction_turns():
    first = time_no_flow(None, poll(5, **REFUSED))
    assert first == time_no_flow(first, poll(9, **REFUSED)) == Steady(True, 5)
    assert time_no_flow(first, poll(9, **NO_DISCHARGE)) == Steady(False, 9)
    assert time_no_flow(first, poll(9, **REFUSED | {"current": 1})) is None


def test_the_bms_shows_a_lock_out_by_its_switch_its_limit_or_its_soc():
    def shows(**values):
        inputs = poll(**values)
        return locked_out(inputs.snapshot.active, inputs)

    assert shows(charge_blocked=True)
    assert shows(bms_charge_limit_a=0)
    assert [shows(soc=soc) for soc in (None, 99, 99.1)] == [False, False, True]


def test_a_stored_limit_that_leaves_no_power_is_named():
    reasons = [why_no_charge(poll(charge_cap_w=w)) for w in (25, 26, None)]
    assert reasons == ["charge_capped", "charge_refused", "charge_refused"]
    reasons = [why_no_discharge(poll(discharge_cap_w=w)) for w in (24, 25, None)]
    assert reasons == ["discharge_capped", "discharge_refused", "discharge_refused"]


def test_only_a_refusal_without_a_stored_limit_is_worth_another_attempt():
    for why in (why_no_charge, why_no_discharge):
        assert Pausable().may_retry(why(poll()))
        assert not Pausable().may_retry(why(poll(charge_cap_w=0, discharge_cap_w=0)))


def test_each_cause():
    assert cause_of(poll(**NO_DISCHARGE)) == "discharge"
    assert cause_of(poll(**REFUSED, charge_blocked=True)) == "bms"
    assert cause_of(poll(**REFUSED, charge_cap_w=2500)) == "inverter"
    assert cause_of(poll(**REFUSED)) == "hidden_cap"
    assert cause_of(poll(**REFUSED, active=None)) == "hidden_cap"


def test_a_refusal_is_timed_from_its_start_and_anew_when_the_direction_turns():
    def no_flow_s(*polls):
        return [inputs.no_flow_s for inputs in in_sequence(polls)]

    def at(seconds, setpoint_w, current=0, ac_w=0, remote=True):
        return poll(
            seconds, 3330, current, remote=remote, setpoint_w=setpoint_w, ac_w=ac_w
        )

    assert no_flow_s(at(5, 95), at(9, 95), at(11, -25), at(20, 0)) == [0, 4, 0, 9]
    for stopped in (at(9, 95, ac_w=24), at(9, -25, ac_w=-10)):
        first = at(5, stopped.snapshot.control.setpoint_w)
        assert no_flow_s(first, stopped) == [0, 4]
    for flowing in (
        at(9, -25, -0.6),
        at(9, -25, ac_w=-11),
        at(9, 1),
        at(9, 0, remote=False),
    ):
        assert no_flow_s(at(5, -25), flowing) == [0, 0]
