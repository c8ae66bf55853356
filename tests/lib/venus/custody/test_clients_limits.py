"""A limit that a client of the gateway stores, beside one of ours."""

import pytest

from custom_components.marstek_balance.lib.control.arbiter import Caps
from custom_components.marstek_balance.lib.venus.models import VENUS_C

from .bench import CHARGE_CAP, DISCHARGE_CAP, TARGET, Bench
from .test_settings import AT_MAXIMA, cap, capped, lifted


def noted(bench):
    note = bench.debts.cap_note
    return note.owners[CHARGE_CAP], note.written[CHARGE_CAP]


@pytest.mark.parametrize(
    ("asked", "writes", "note"),
    [
        (900, [], (900, (500,))),
        (300, [(CHARGE_CAP, 300)], (300, (500, 300))),
    ],
)
def test_the_lower_limit_is_stored_and_the_clients_is_shown(asked, writes, note):
    bench = capped(500)
    bench.choose(CHARGE_CAP, asked)
    assert (bench.sent(), noted(bench)) == (writes, note)
    assert bench.custody.owners_setting(CHARGE_CAP) == asked
    bench.hand_back(100, 102, 200)
    assert bench.words[CHARGE_CAP] == asked


def test_a_limit_that_is_only_wanted_is_already_ours_to_manage():
    bench = Bench(words=AT_MAXIMA)
    assert cap(bench, 2400, 0) == []
    bench.choose(CHARGE_CAP, 2500)
    assert (bench.sent(), bench.custody.owners_setting(CHARGE_CAP)) == ([], 2500)
    assert bench.custody.owners_setting(DISCHARGE_CAP) == 1200


def test_a_limit_that_is_only_owed_is_still_ours_to_manage():
    bench = capped(500)
    bench.let_go()
    assert bench.custody.owners_setting(CHARGE_CAP) == 2400
    assert bench.custody.owners_setting(DISCHARGE_CAP) is None


def test_a_clients_limit_with_none_of_ours_under_it_leaves_no_earlier_value():
    bench = Bench(words=AT_MAXIMA)
    cap(bench, 2400, 0)
    for asked in (800, 900):
        bench.choose(CHARGE_CAP, asked)
        assert (bench.sent(), noted(bench)) == (
            [(CHARGE_CAP, asked)],
            (asked, (asked,)),
        )


@pytest.mark.parametrize(("shown", "earlier"), [(2500, 2500), (0, 2400)])
def test_what_stood_before_our_limit_is_kept_in_case_the_write_fails(shown, earlier):
    bench = Bench(words=AT_MAXIMA | {CHARGE_CAP: shown})
    bench.custody.caps = bench.custody.caps.wanting(Caps(500, 1200), 0)
    bench.choose(CHARGE_CAP, 900)
    assert (bench.sent(), noted(bench)) == ([(CHARGE_CAP, 500)], (900, (earlier, 500)))


def test_a_limit_that_a_client_stores_later_replaces_the_noted_one():
    bench = Bench(words=AT_MAXIMA)
    bench.choose(CHARGE_CAP, 900)
    assert bench.debts.cap_note.owners == {}
    cap(bench, 500, 0, 60)
    bench.hand_back(100, 102, 200)
    bench.choose(CHARGE_CAP, 700)
    assert bench.debts.cap_note.owners[CHARGE_CAP] == 700


def test_a_lifted_target_stands_in_for_no_other_setting():
    assert lifted().custody.owners_setting(CHARGE_CAP) is None


def test_a_target_of_our_own_is_shown_as_the_owners():
    bench = Bench(VENUS_C, AT_MAXIMA | {TARGET: 950})
    cap(bench, 2400, 0, 60, target=90)
    assert (bench.words[TARGET], bench.custody.owners_setting(TARGET)) == (900, 950)


def test_a_limit_of_ours_that_has_not_settled_keeps_what_it_replaced():
    bench = Bench(words=AT_MAXIMA)
    cap(bench, 500, 0)
    bench.choose(CHARGE_CAP, 900)
    assert noted(bench) == (900, (2400, 500))
