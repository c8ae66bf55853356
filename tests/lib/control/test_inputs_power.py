import pytest

from custom_components.marstek_balance.lib.venus.models import VENUS_D, VENUS_E3
from tests.support.samples import REFUSED, pack, poll


@pytest.mark.parametrize(
    ("ac_w", "backup_w", "inverter_w"),
    [(-300, 100, -200), (-80, 100, 0), (-300, -5, -300), (95, 100, 95), (None, 9, 0)],
)
def test_the_backup_load_is_no_part_of_a_discharge(ac_w, backup_w, inverter_w):
    assert poll(ac_w=ac_w, backup_w=backup_w).inverter_w == inverter_w


def test_over_50_w_of_pv_is_a_charge_from_the_batterys_own_panels():
    assert [poll(pv_w=w).snapshot.from_own_panels for w in (50, 51)] == [False, True]


def test_a_charge_without_ac_power_shows_the_panels_before_they_are_read():
    def from_panels(current=1, ac_w=0, model=VENUS_D):
        others = [pack(current=current, number=2)]
        return poll(others=others, ac_w=ac_w, model=model).snapshot.from_own_panels

    assert from_panels() and from_panels(ac_w=-100)
    assert not from_panels(ac_w=1)
    assert not from_panels(current=0)
    assert not from_panels(model=VENUS_E3)


@pytest.mark.parametrize(
    ("cap_w", "target", "allowed"),
    [(26, 100, True), (25, 100, False), (None, 100, False), (26, 99.9, False)],
)
def test_the_stored_settings_allow_a_charge_only_if_both_show_it(
    cap_w, target, allowed
):
    inputs = poll(charge_cap_w=cap_w, charge_target=target)
    assert inputs.snapshot.settings_allow_charge is allowed


def test_a_charge_is_locked_out_once_its_refusal_has_outlasted_a_rest():
    found = [poll(no_flow_s=s, **REFUSED).charge_locked_out for s in (74, 75)]
    assert found == [False, True]
    assert not poll(no_flow_s=75, remote=True, setpoint_w=-25).charge_locked_out
