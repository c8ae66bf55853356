import pytest

from custom_components.marstek_balance.lib.control.derating import (
    Derating,
    Direction,
    derate,
)
from custom_components.marstek_balance.lib.venus.models import VENUS_D
from tests.support.samples import WATCHED, pack, poll


def shares(*polls, linear=False):
    derating = Derating()
    for inputs in polls:
        derating = derate(derating, inputs)
    return derating.shares(Direction.CHARGE, linear=linear)


@pytest.mark.parametrize(("model", "share"), [(VENUS_D, 1), (WATCHED, 0)])
def test_the_connected_pack_counts_or_the_worst_where_that_is_not_known(model, share):
    cold = pack(number=2, temperatures=(-1,))
    assert shares(poll(model=model, others=[cold])) == {"temperature": share}


def test_the_steps_are_followed_beside_a_line():
    inputs = poll(soc=93, soc_curves=True, linear_curves=True)
    found = [shares(inputs, linear=linear)["soc"] for linear in (False, True)]
    assert found == [0.5, 0.375]


def test_impossible_cells_leave_the_shares_as_they_were():
    cold = poll(temperatures=(-1,))
    assert shares(cold, poll(2, min_mv=0), poll(99, min_mv=0)) == {"temperature": 0}
