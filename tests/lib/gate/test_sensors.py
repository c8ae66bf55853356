"""What the gate makes of the current, the SOC, the probes, the voltage and alarms."""

import pytest

from custom_components.marstek_balance.lib.battery.snapshot import Stops
from custom_components.marstek_balance.lib.gate.values import (
    celsius,
    is_raised,
    listed_cells,
    number,
)
from custom_components.marstek_balance.lib.reasons import Reason

from .bms import Bms, alarms, complaints


@pytest.mark.parametrize("period_s", [1, 10, 60])
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("current", (-3276.8, -400, 400, 6553.5)),
        ("probe", (-273.1, -40, 0, 85, 252)),
        ("soc", (0, 100, 255)),
    ],
)
def test_a_single_wild_value_moves_nothing(period_s, name, values):
    bms = Bms.running(period_s=period_s)
    for value in values:
        for result in (bms.report(**{name: value}), bms.report()):
            (pack,) = result.packs
            assert (pack.current, pack.temperatures, pack.soc) == (10, (20,), 60)
            assert complaints(result) == []


def test_a_large_step_in_the_current_needs_the_cells_or_a_second_value():
    assert Bms.running().report(current=-90, level=3260).packs[0].current == -90
    bms = Bms.running()
    assert [bms.report(current=a).packs[0].current for a in (-90, -91)] == [10, -91]


def test_the_soc_may_jump_to_full_in_the_knee():
    bms = Bms.running(usual={"level": 3450})
    assert bms.report(level=3450, soc=100).soc == 100


@pytest.mark.parametrize(
    ("name", "value", "trouble", "stops"),
    [
        ("current", 6553.5, "impossible_values", Stops.BOTH),
        ("soc", 255, "impossible_values", Stops.NOTHING),
        ("probe", 252, "impossible_values", Stops.CHARGE),
        ("probe", -40, "impossible_values", Stops.CHARGE),
        ("probe", 95, "impossible_values", Stops.BOTH),
        ("probe", "unavailable", "entity_unavailable", Stops.CHARGE),
        ("probe", "unknown", "entity_unavailable", Stops.CHARGE),
        ("voltage", 58, "values_disagree", Stops.CHARGE),
        ("voltage", 48, "values_disagree", Stops.DISCHARGE),
    ],
)
def test_a_wrong_value_that_lasts_is_named(name, value, trouble, stops):
    bms = Bms.running(voltage_entity="voltage", usual={"voltage": 53.1})
    assert complaints(bms.hold(100, **{name: value})) == [(trouble, name, stops)]
    assert complaints(bms.hold(100, voltage=53.1)) == []


def test_a_voltage_that_never_fitted_leaves_the_cells_in_series_unknown():
    bms = Bms(voltage_entity="voltage")
    assert not bms.report(voltage=26.6).model.knows_cells
    found = bms.hold(100, voltage=26.6)
    assert complaints(found) == [("values_disagree", "voltage", Stops.NOTHING)]


def test_every_probe_counts_but_an_empty_socket():
    bms = Bms(more_temperature_entities=["second", "empty", "unused"])
    values = {
        "probe": (12, {"temperature_sensors": [-4, 28, -50]}),
        "second": 3,
        "empty": -200,
        "unused": "unknown",
    }
    assert bms.report(**values).packs[0].temperatures == (12, -4, 3)
    lost = bms.report(**values | {"second": "unknown"})
    assert complaints(lost) == [("entity_unavailable", "second", Stops.CHARGE)]
    assert lost.packs[0].temperatures == ()


@pytest.mark.parametrize(
    ("trouble", "then"),
    [
        ({"second": "unknown"}, {"second": "unknown"}),
        ({"second": -40}, {"second": -40}),
        ({"errors": "on"}, {"errors": "unavailable"}),
        ({"voltage": 58}, {"voltage": "unavailable"}),
    ],
)
def test_neither_a_lost_value_nor_a_restart_ends_a_trouble(trouble, then):
    well = {"second": -3, "errors": "off", "voltage": 53.1}
    fields = {
        "more_temperature_entities": ["second"],
        "alarm_entities": ["errors"],
        "voltage_entity": "voltage",
    }
    bms = Bms.running(usual=well, **fields)
    bms.hold(100, **well | trouble)
    for each in (bms, Bms(profile=bms.profile, **fields)):
        assert each.report(**well | then).flagged_against(Stops.CHARGE)


def test_a_hot_probe_that_is_lost_does_not_free_the_discharge():
    bms = Bms.running(usual={"probe": 54})
    assert bms.report(probe="unavailable").flagged_against(Stops.DISCHARGE)


@pytest.mark.parametrize(
    ("text", "level", "stops"),
    [
        ("Wire resistance", 3320, Stops.CHARGE),
        ("on", 2950, Stops.DISCHARGE),
        ("Charge undertemperature", 2950, Stops.CHARGE),
        ("Discharge overtemperature", 3320, Stops.DISCHARGE),
        ("MOS overtemperature", 3320, Stops.BOTH),
        ("Cell undervoltage;Cell overvoltage", 3320, Stops.BOTH),
    ],
)
def test_an_alarm_stands_until_the_bms_takes_it_back(text, level, stops):
    bms = Bms(alarm_entities=["errors"])
    for state in (text, "unavailable"):
        found = bms.report(level=level, errors=state)
        assert alarms(found) == {("bms_alarm", 0)}
        assert complaints(found) == [("fault", "errors", stops)]
    assert alarms(bms.report(level=level, errors="")) == set()


@pytest.mark.parametrize(
    "state",
    [
        *("off", "0", "0.0", "", "OK", "None", "No alarm", "0x00", "Keine Fehler"),
        *("All OK", "00 00", "Standby", "Modify password in time"),
    ],
)
def test_ways_to_say_that_all_is_well(state):
    assert is_raised(state) is False


@pytest.mark.parametrize("state", ["on", "4", "0x20", "No communication with AFE"])
def test_ways_to_raise_an_alarm(state):
    assert is_raised(state)


@pytest.mark.parametrize(
    ("state", "unit"),
    [("-4", "˚C"), ("−4,0", "℃"), ("24.8", "°F"), ("269.15", "K"), ("-4 °C", None)],  # noqa: RUF001
)
def test_a_temperature_in_any_spelling(state, unit):
    assert celsius(state, unit) == -4


def test_what_is_no_number_or_no_cell_is_left_out():
    endless = []
    endless.append(endless)
    assert [number(each) for each in (10**400, "9" * 400, "nan", None)] == [None] * 4
    assert listed_cells({"cell_voltages": endless, "pack_cycles": [2, 3, 4]}) == []


def test_a_placeholder_after_a_dropout_is_not_believed():
    bms = Bms.running(usual={"probe": -5, "soc": 95})
    bms.hold(60, probe="unavailable", soc="unavailable")
    first = bms.report(probe=25, soc=0).packs[0]
    assert (first.temperatures, first.soc) == ((), None)
    second = bms.report(probe=-5, soc=95).packs[0]
    assert (second.temperatures, second.soc) == ((-5,), 95)


def test_values_that_have_moved_during_a_dropout_are_believed_once_they_last():
    bms = Bms.running(usual={"probe": -5, "soc": 95})
    bms.hold(60, probe="unavailable", soc="unavailable", current="unavailable")
    assert bms.report(probe=8, soc=50, current=-90).packs[0].current == -90
    pack = bms.hold(80, probe=8, soc=50, current=-90).packs[0]
    assert (pack.temperatures, pack.soc) == ((8,), 50)


@pytest.mark.parametrize(
    ("soc_step", "mv_step", "frozen"), [(1, 3, True), (1, -3, False), (0, 3, False)]
)
def test_a_rising_soc_and_rising_cells_belie_a_current_of_0(soc_step, mv_step, frozen):
    bms = Bms.running(usual={"current": 0})
    for n in range(5):
        found = bms.hold(60, current=0, soc=60 + soc_step * n, level=3320 + mv_step * n)
    named = [(Reason.FROZEN_VALUES, "current", Stops.NOTHING)]
    assert complaints(found) == named * frozen
    assert complaints(bms.report(soc=64)) == []
