"""Among other devices' entities and other programs' names, the battery's are found."""

from datetime import timedelta

import pytest

from custom_components.marstek_balance.lib.logs.names import Role, name_of

from .command import answer, clean_answer, figures, refusal, run
from .forms import as_text, write
from .test_forms import LOG


def cell(index):
    return lambda line: line.cells[index]


def cells(name, order=range(4), first=1):
    return {name.format(n): cell(index) for n, index in enumerate(order, first)}


def current(line):
    return line.current


def watts(count, way=0):
    def value(line):
        power = round(line.current * sum(line.cells) * count / 4)
        return max(way * power, 0) if way else power

    return value


def voltage(count):
    return lambda line: round(sum(line.cells) * count / 4, 2)


def jk(device="sensor.jk_bms"):
    return {
        **cells(f"{device}_cell_voltage_{{}}"),
        f"{device}_current": current,
        f"{device}_state_of_charge": lambda line: line.soc,
        f"{device}_temperature_sensor_1": lambda _: 25,
    }


def extremes(device):
    return {
        f"{device}_max_cell_voltage": lambda line: max(line.cells),
        f"{device}_min_cell_voltage": lambda line: min(line.cells),
    }


@pytest.fixture
def download(tmp_path):
    """Write entities as Home Assistant does: sorted by name, and as changes."""

    def written(entities):
        rows = [["entity_id", "state", "last_changed"]]
        for entity, value in sorted(entities.items()):
            states = list(map(value, LOG))
            rows += [
                [entity, state, (line.time + timedelta(seconds=7)).isoformat()]
                for line, state, last in zip(LOG, states, [None, *states], strict=False)
                if state != last or line is LOG[-1]
            ]
        return write(tmp_path / "history.csv", as_text(rows))

    return written


def printed(*arguments):
    code, text = run(*arguments)
    assert code == 0, text
    return text


@pytest.mark.parametrize(
    ("name", "role"),
    [
        ("sensor.plug_current_power", Role.POWER),
        ("Current SOC", Role.SOC),
        ("SOC cell 1", None),
        ("Cell 1 current", Role.CURRENT),
        ("Remaining 100 Ah", None),
        ("sensor.jk_bms_power_tube_temperature", None),
        ("sensor.jk_bms_charging_overcurrent_delay", None),
        ("number.venus_charge_power", None),
        ("sensor.venus_set_charge_power", None),
        ("Battery current V2", Role.CURRENT),
        ("Stromstärke", Role.CURRENT),
        ("I_bat", Role.CURRENT),
        ("État de charge", Role.SOC),
        ("sensor.venus_interne_temperatur", None),
        ("Vmax", Role.HIGHEST),
        ("CellVolt01", Role.CELL),
        ("Voltages/Cell1", Role.CELL),
        ("Minimum cell voltage", Role.LOWEST),
    ],
)
def test_what_a_name_says(name, role):
    assert name_of(name).role is role


@pytest.mark.parametrize(
    "device", ["lifepo4_280ah", "power_queen", "ampere_time", "mini", "solar_battery"]
)
def test_a_devices_name_says_nothing(download, device):
    assert answer(download(jk(f"sensor.{device}"))) == clean_answer()


STRANGERS = {
    "sensor.washer_current": lambda line: line.time.minute % 7,
    "sensor.phone_battery_level": lambda line: line.time.minute,
    "sensor.freezer_temperature": lambda _: -18,
    "sensor.venus_ac_current": lambda line: line.current / 4,
}


def test_other_devices_are_left_out(download):
    assert answer(download(jk() | STRANGERS)) == clean_answer()
    own = extremes("sensor.venus") | {"sensor.venus_battery_power": watts(16)}
    text = printed(download(own | STRANGERS))
    assert "--current: sensor.venus_battery_power" in text
    assert "--soc: none" in text and "--temperature: none" in text


@pytest.mark.parametrize("name", ["ac_power", "ongrid_power", "wechselstromleistung"])
def test_the_power_at_the_socket_is_not_taken_unasked(download, name):
    path = download(extremes("sensor.venus") | {f"sensor.venus_{name}": watts(17)})
    assert "--current" in refusal(path)
    assert name in printed(path, "--current", f"*{name}")


def test_a_power_in_both_directions_goes_first(download):
    ways = {"": 0, "charging_": 1, "discharging_": -1}
    powers = {f"sensor.jk_{name}power": watts(4, way) for name, way in ways.items()}
    half = {"sensor.jk_charging_current": lambda line: max(line.current, 0)}
    text = printed(download(cells("sensor.jk_cell_{}") | powers | half))
    assert "--current: sensor.jk_power" in text


def test_the_number_of_the_highest_cell_is_no_voltage(download):
    numbers = {
        "sensor.jk_max_voltage_cell": lambda line: (
            1 + line.cells.index(max(line.cells))
        ),
        "sensor.jk_min_voltage_cell": lambda line: (
            1 + line.cells.index(min(line.cells))
        ),
    }
    own = extremes("sensor.jk") | {"sensor.jk_current": current}
    expected = answer(download(own))
    assert answer(download(own | numbers)) == expected


def test_cells_that_are_named_by_the_flag_go_by_their_numbers(download):
    own = cells("sensor.x_{}", [0, 1, 2, *[3] * 9]) | {"sensor.current": current}
    assert answer(download(own), "--cells", "sensor.x_*")["cell"] == 3


def test_the_flag_may_name_cells_that_begin_anywhere(download):
    path = download(cells("sensor.cell_{}", first=17) | {"sensor.current": current})
    assert "--cells" in refusal(path)
    assert "Cell 3 (sensor.cell_19): " in printed(path, "--cells", "*cell*")


def test_packs_with_their_own_currents_are_not_given_the_first_ones(download):
    path = download(jk("sensor.pack_1") | jk("sensor.pack_2"))
    assert "Choose one pack with --cells" in refusal(path)
    assert answer(path, "--cells", "*pack_2_cell*") == clean_answer()


def test_parallel_packs_share_one_current(download):
    packs = cells("sensor.pack_1_cell_{}") | cells("sensor.pack_2_cell_{}")
    path = download(packs | {"sensor.current": lambda line: 2 * line.current})
    found = answer(path, capacity_ah=200)
    assert figures(found) == pytest.approx(figures(clean_answer()), abs=1)


def test_modules_in_series_are_one_pack(download):
    modules = cells("module 1 cell {}", [0, 1, 3, 3]) | cells("module 2 cell {}")
    found = answer(download(modules | {"current": current, "voltage": voltage(8)}))
    assert found["cell"] == 7
    assert found["state_of_health"]["value"] == pytest.approx(86, abs=3)


def test_the_packs_voltage_shows_that_the_last_cell_is_missing(download):
    own = cells("cell {}", range(3)) | {"power": watts(4), "voltage": voltage(4)}
    assert "Cell 4 has no column" in refusal(download(own))


def test_the_cells_in_series_are_counted_also_off_the_plateau(download):
    own = {
        "max cell": lambda _: 3.45,
        "min cell": lambda _: 3.44,
        "voltage": lambda _: 55.1,
        "current": lambda _: 0,
    }
    assert "--cells-in-series: 16\n" in printed(download(own))


def test_it_says_that_the_cells_in_series_are_assumed(download):
    path = download(extremes("venus") | {"venus_power": watts(15)})
    assert "--cells-in-series: 16, assumed" in printed(path)
