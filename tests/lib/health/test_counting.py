"""The energy meter, the outlook and the counted SOC."""

import pytest

from custom_components.marstek_balance.lib.health import outlook
from custom_components.marstek_balance.lib.health.ledger import Ledger, Seen, book
from custom_components.marstek_balance.lib.health.meter import read_meter
from custom_components.marstek_balance.lib.settings import Settings
from custom_components.marstek_balance.lib.venus.models import VENUS_D, VENUS_E3
from tests.support.samples import HOUR, NOON, after, pack, poll


def total(*polls, watts=0):
    """Return the energy shown after polls of seconds and counter, from 5,000 Wh."""
    meter = read_meter(None, NOON, 5000, 0)
    for at, counter_wh in polls:
        meter = read_meter(meter, after(at), counter_wh, watts)
    return meter.total_wh


def booked(*packs, ledger=None, model=VENUS_E3, reading=None, full=NOON, **options):
    ledger, seen, settings = ledger or Ledger(), Seen(), Settings(**options)
    for each in packs:
        ledger, seen = book(
            ledger,
            seen,
            each,
            model,
            settings,
            time=after(each.at),
            reading=reading,
            confirmed_full=full,
        )
    return ledger


def soc(*packs, **how):
    return booked(pack(100, soc=100), *packs, **how).counted_soc


def test_the_meter_waits_for_a_value_and_never_falls():
    assert read_meter(None, NOON, 0, 0) is None
    meter = read_meter(None, NOON, 5000, 0)
    odd = [bool(read_meter(meter, after(1), wh, 0).odd) for wh in (4999, 5000)]
    assert odd == [True, False]
    assert total((1, 0), (2, None), (3, 4999)) == 5000
    assert total((1, 0), (2 * HOUR, 0), (2 * HOUR + 1, 10)) == 5000


def test_the_meter_takes_what_can_have_flowed():
    for at, watts, most_wh in (
        (120, 0, 300),
        (120, -1000, 340),
        (-120, 1000, 340),
        (90, None, 400),
        (121, 0, 434),
        (HOUR, 0, 4300),
    ):
        assert total((at, 5000 + most_wh), watts=watts) == 5000 + most_wh
        assert total((at, 5001 + most_wh), watts=watts) == 5000
    assert total((1, 100), (9, 5000), (10, 100), (HOUR + 5, 150)) == 5000
    assert total((1, 5001)) == 5001
    assert total((HOUR, 5000), (HOUR + 1, 9000)) == 9000
    assert total((HOUR, 5010), (HOUR + 1, 5311)) == 5010


def test_a_counter_that_goes_on_from_elsewhere_for_an_hour_is_the_new_base():
    assert total((1, 100), (HOUR, 150)) == 5000
    assert total((1, 100), (HOUR + 1, 150)) == total((1, 100), (1 - HOUR, 150)) == 5050
    assert total((1, 100), (9, 50), (HOUR + 1, 150)) == 5000
    assert total((1, 100), (9, 5000), (HOUR + 1, 150)) == 5000
    # Waiting does not make a leap plausible.
    assert total((1, 6000), (HOUR, 6000)) == 5000
    assert total((1, 6000), (HOUR + 1, 6020)) == 5020
    assert total((1, 6000), (9, 5010)) == total((1, 4000), (9, 5010)) == 5010


def test_a_counter_may_return_to_its_former_base():
    moved = ((1, 100), (HOUR + 1, 150), (HOUR + 2, 160))
    assert total(*moved) == 5060
    assert total(*moved, (HOUR + 3, 170), (HOUR + 4, 5080)) == 5080
    # A leap from the new base is none from the old.
    assert total(*moved, (HOUR + 3, 4000), (HOUR + 4, 4010)) == 5060
    assert total(*moved, (HOUR + 3, 900), (2 * HOUR, 900)) == 5060
    assert total(*moved, (HOUR + 3, 5070), (HOUR + 4, 180)) == 5080


def test_the_outlook():
    def snapshot(**values):
        return poll(**{"soc": 62, "others": [pack(number=2, soc=62)]} | values).snapshot

    assert outlook.installed_wh(snapshot(installed=3)) == pytest.approx(3 * 5120)
    assert outlook.available_wh(snapshot()) == pytest.approx(0.62 * 2 * 5120)
    to_go = [outlook.minutes_to_go(snapshot(battery_w=w)) for w in (-40, -39, 500)]
    assert to_go == [7680, None, None]
    for target, minutes in ((87, 300), (50, 0)):
        found = outlook.minutes_to_full(snapshot(battery_w=512, charge_target=target))
        assert found == minutes
    unknown = snapshot(soc=None, battery_w=500)
    assert outlook.available_wh(unknown) is outlook.minutes_to_full(unknown) is None


def test_the_count_starts_at_a_confirmed_full_charge():
    assert soc(full=None) is booked(pack(soc=99)).counted_soc is None
    assert soc(pack(136, current=-20, soc=100)) == pytest.approx(99.9)
    assert soc(pack(136, current=20)) == 100
    assert soc(pack(136, soc=100), ledger=Ledger(anchored_at=NOON)) is None
    empty = Ledger(counted_soc=0.01, anchored_at=NOON)
    assert soc(pack(136, current=-20), ledger=empty) == 0


def test_the_bms_bridges_a_gap_and_unusable_samples_are_skipped():
    assert [soc(pack(at, soc=80)) for at in (190, 191)] == [100, 80]
    for unusable in ({"min_mv": 0}, {"soc": None}, {"at": 100, "soc": 50}):
        after_it = pack(136, current=-20)
        skipped = pack(**{"at": 130, "current": -90} | unusable)
        assert soc(skipped, after_it) == pytest.approx(99.9)
    assert (
        booked(pack(soc=100), ledger=Ledger(anchored_at=NOON), full=None).counted_soc
        is None
    )
    restarted = Ledger(counted_soc=70, anchored_at=NOON, bms_soc=60)
    assert booked(pack(5, soc=55), ledger=restarted).counted_soc == 65
    assert soc(ledger=Ledger(counted_soc=70, anchored_at=NOON)) == 70


def test_the_current_can_be_corrected():
    assert soc(pack(136, current=-20), current_gain=200) == pytest.approx(99.8)
    assert soc(pack(136, current=-20)) == pytest.approx(99.9, abs=1e-9)
    offset = {"current_offset_ma": -1000}
    assert soc(pack(136), **offset) == pytest.approx(99.99, abs=1e-9)
    assert soc(pack(136), model=VENUS_D, **offset) == 100
    assert soc(pack(136, current=-2), model=VENUS_D, **offset) == pytest.approx(99.96)


def test_fewer_cycles_are_another_pack():
    def count(cycles):
        return booked(pack(0, soc=100, cycles=9), pack(9, cycles=cycles)).counted_soc

    assert [count(9), count(8)] == [100, None]


def test_only_new_cells_reach_the_cell_model():
    def sample(at, cells_at, current=0):
        return pack(
            at, current=current, soc=50, cells_mv=(3300,) * 3, cells_at=cells_at
        )

    polls = (sample(0, 0), sample(2, 0, 30), sample(4, 4, 30), sample(6, 4))
    assert booked(*polls[:2]).cells.resistance.steps == 0
    assert booked(*polls).cells.resistance.steps == 1
