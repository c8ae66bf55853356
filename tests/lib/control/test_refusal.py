from custom_components.marstek_balance.lib.control.refusal import (
    REFUSALS,
    Refusal,
    cause_of,
    locked_out,
    time_refusal,
    why_no_charge,
    why_no_discharge,
)
from tests.support.samples import REFUSED, poll

NO_DISCHARGE = {"remote": True, "setpoint_w": -25}


def test_a_refusal_keeps_its_start_until_power_flows_or_the_direction_turns():
    first = time_refusal(None, poll(5, **REFUSED))
    assert first == time_refusal(first, poll(9, **REFUSED)) == Refusal(True, 5)
    assert time_refusal(first, poll(9, **NO_DISCHARGE)) == Refusal(False, 9)
    assert time_refusal(first, poll(9, **REFUSED | {"current": 1})) is None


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
        assert why(poll()) in REFUSALS
        assert why(poll(charge_cap_w=0, discharge_cap_w=0)) not in REFUSALS


def test_each_cause():
    assert cause_of(poll(**NO_DISCHARGE)) == "discharge"
    assert cause_of(poll(**REFUSED, charge_blocked=True)) == "bms"
    assert cause_of(poll(**REFUSED, charge_cap_w=2500)) == "inverter"
    assert cause_of(poll(**REFUSED)) == "hidden_cap"
    assert cause_of(poll(**REFUSED, active=None)) == "hidden_cap"
