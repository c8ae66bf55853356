"""The simulator against measurements from real batteries. Run with -s for figures."""

import pytest

from simulator import OTHER_MAKES, Firmware, Venus
from simulator.cell import CellString
from simulator.venus import DEFAULT_IMBALANCE

from .bench import command, measurements, signed, word

# The log gives no true charge, so each pack's is part of the fit.
START_SOC = {1: 93.41, 2: 93.82}


def report(name: str, errors: list[float]) -> float:
    worst = max(map(abs, errors))
    rms = (sum(error**2 for error in errors) / len(errors)) ** 0.5
    print(f"\n{name}: {len(errors)} values, worst {worst:.1f} mV, rms {rms:.1f} mV")
    return worst


def numbers(name: str) -> list[dict[str, float]]:
    return [{k: float(v) for k, v in row.items()} for row in measurements(name)]


@pytest.mark.parametrize("number", START_SOC)
def test_top_of_charge_and_rest_are_within_25_mv(number: int) -> None:
    rows = [r for r in numbers("venus_d_top_of_charge.csv") if r["pack"] == number]
    first_rest_s = next(r["t_s"] for r in rows[1:] if not r["current_a"])
    pack = Venus("d", soc=START_SOC[number], imbalance=DEFAULT_IMBALANCE).packs[0]
    approach, top, pack_mean = [], [], []
    now = 0
    for row in rows:
        while now < row["t_s"]:
            # The currents are the log's, but the cut-off is the simulated BMS's own.
            pack.step(0 if now < 15 or pack.full else 23.3 if now < 385 else 9.1, 1)
            now += 1
        assert pack.full == (now >= first_rest_s)
        errors = top if now >= first_rest_s - 210 else approach
        errors += [pack.max_mv - row["max_cell_mv"], pack.min_mv - row["min_cell_mv"]]
        pack_mean.append((pack.voltage_v * 1000 - row["pack_mv"]) / 16)

    assert report(f"pack {number}, last 3 minutes and rest", top) <= 25
    assert report(f"pack {number}, approach from 90 %", approach) <= 35
    assert report(f"pack {number}, mean cell", pack_mean) <= 25


def test_mid_soc_step_is_within_25_mv() -> None:
    pack = Venus("d", soc=50).packs[0]
    errors = []
    now = 0
    for row in numbers("venus_d_mid_soc_step.csv"):
        while now < row["t_s"]:
            pack.step(37.8 if 20 <= now < 490 else 0, 1)
            now += 1
        errors += [pack.max_mv - row["max_cell_mv"], pack.min_mv - row["min_cell_mv"]]

    assert report("mid-SOC step", errors) <= 25


def test_power_points_are_within_10_w() -> None:
    errors = []
    for row in measurements("power_points.csv"):
        if not row["ac_w"] or "backup socket" in row["setpoint_w"].partition("(")[0]:
            continue
        venus = Venus({"A": "a", "D": "d"}.get(row["model"], "e_v3"))
        command(venus, -int(row["ac_w"]))
        venus.advance(10)
        errors.append(signed(venus, 30001) - int(row["dc_w"]))

    print(f"\npower: {len(errors)} points, worst {max(map(abs, errors))} W")
    assert max(map(abs, errors)) <= 10


def test_registers_match_a_scan_of_a_charging_venus_d() -> None:
    scan = {
        int(row["register"]): int(row["raw_u16"])
        for row in measurements("venus_d_registers_charging_2200w.csv")
    }
    firmware = Firmware(controller_version=147, bms_version=116)
    venus = Venus("d", packs=4, soc=[50.1, 40.6, 40.1, 32], firmware=firmware)
    venus.active_pack = 4
    command(venus, 2200)
    # The scan was taken with the cells already under load.
    venus.advance(120)

    for address in scan.keys() - {41000}:
        venus.read(address)
    same = [30200, 30204, *range(31000, 31010), 32105, 34002, 34004, 34304, 34400]
    same += [35100, 35110, 35111, 35112, 37005, 37012, 42000, 42010, 43000, 44002]
    assert {a: word(venus, a) for a in same} == {a: scan[a] for a in same}
    for address in (30001, 30006, 30100, 32204, 34005, 34301, 37004, 37007):
        assert word(venus, address) == pytest.approx(scan[address], rel=0.03)


@pytest.mark.parametrize(
    ("name", "soc"), [("eve16s_discharge_35c_49a", 99), ("eve16s_charge_35c_49a", 0)]
)
def test_the_eve_curve_is_within_15_mv_from_10_to_95_percent(name, soc) -> None:
    string = CellString(OTHER_MAKES["eve"], 103.3, [soc])
    errors, now = [], 0.0
    for row in numbers(f"{name}.csv"):
        string.conduct(row["current_a"], row["t_s"] - now)
        now, (cell,) = row["t_s"], string.cells
        if 10 <= cell.soc <= 95:
            errors.append(cell.voltage_mv - row["cell3_mv"])

    assert report(name, errors) <= 15


def test_the_eve_curve_is_within_45_mv_of_a_step_on_a_venus_d() -> None:
    """Those are other cells, with twice the overvoltage. `fitted` follows them."""
    string = CellString(OTHER_MAKES["eve"], 50, [50])
    errors, now = [], 0.0
    for row in numbers("venus_d_mid_soc_step.csv"):
        string.conduct(row["current_a"], row["t_s"] - now)
        now = row["t_s"]
        errors.append(string.cells[0].voltage_mv - row["pack_mv"] / 16)

    assert report("EVE curve on a Venus D", errors) <= 45
