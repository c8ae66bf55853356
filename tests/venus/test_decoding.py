"""Registers and frames from real batteries, and the quirks that they show."""

import asyncio

import pytest

from custom_components.marstek_balance.lib.battery.snapshot import InverterState
from custom_components.marstek_balance.lib.venus.connection import repair_frames
from custom_components.marstek_balance.lib.venus.device import Venus
from custom_components.marstek_balance.lib.venus.identity import detect
from simulator import Firmware
from tests.support.rig import MINUTE


class Scan:
    """A link that answers from a register scan, with zeros where it has none."""

    generation = 0

    def __init__(self, rows):
        self.values = {int(row["register"]): int(row["raw_u16"]) for row in rows}

    async def read(self, unit_id, address, count):
        return [self.values.get(at, 0) for at in range(address, address + count)]

    async def snapshot(self):
        venus = Venus(self, 1, (await detect(self, 1)).model, mac=None)
        await venus.poll(close=True)
        return await venus.poll(close=True)


async def test_scan_of_a_four_pack_venus_d(owners_data):
    found = await Scan(owners_data("venus_d_registers_charging_2200w.csv")).snapshot()
    pack = found.trusted
    assert (found.model.name, found.firmware) == ("Venus D", "147")
    assert [each.soc for each in found.packs] == [50.1, 40.6, 40.1, 32.3]
    assert (pack.number, pack.voltage, pack.current) == (4, 54.02, 37.5)
    assert (pack.max_mv, pack.min_mv, len(pack.cells_mv)) == (3378, 3374, 16)
    assert pack.temperatures == (22.0, 22.1, 21.8, 22.1)
    assert (found.battery_w, found.ac_w, found.pv_w) == (2039, 2172, 0)
    assert (found.state, found.bms_charge_limit_a) == (InverterState.CHARGE, 50)
    assert (found.control.remote, found.control.setpoint_w) == (True, 2200)
    assert not found.alarms


async def test_scan_of_a_venus_e_v3(owners_data):
    scan = Scan(owners_data("venus_e3_registers_partial.csv"))
    # The scan lacks the pack block, but has the registers that mirror it.
    mirrors = {34000: 30100, 34001: 30101, 34005: 30102, 34006: 30103, 34010: 30204}
    scan.values |= {at: scan.values[mirror] for at, mirror in mirrors.items()}
    found = await scan.snapshot()
    pack = found.trusted
    assert (found.model.name, found.firmware) == ("Venus E v3", "147")
    assert (pack.voltage, pack.current, pack.bms_version) == (54.84, 38.0, 112)
    assert (pack.max_mv, pack.min_mv, pack.temperatures) == (3438, 3421, (25.6, 23.3))
    assert (found.battery_w, found.ac_w) == (2208, 2323)
    assert (found.state, found.bms_charge_limit_a) == (InverterState.STANDBY, 0)
    assert found.control.free


def test_captured_frames_get_their_true_length(owners_data):
    frames = [
        bytes.fromhex(row["response_hex"])
        for row in owners_data("venus_d_tcp_frames.csv")
    ]
    repaired = [frame[:5] + bytes([len(frame) - 6]) + frame[6:] for frame in frames]
    assert repair_frames(b"".join(frames)) == b"".join(repaired) != b"".join(frames)


@pytest.mark.parametrize("celsius", [-4, 3, 24])
@pytest.mark.parametrize(
    ("version", "whole_from"), [(212, 215), (213, 213), (214, 215), (215, 215)]
)
async def test_g2_temperatures_in_either_scale(rig, version, whole_from, celsius):
    firmware = Firmware(bms_version=version, g2_whole_degrees_from_bms=whole_from)
    battery = await rig.battery("e_v2", firmware=firmware)
    battery.pack.temperature_c = celsius
    await asyncio.sleep(12 * MINUTE)
    temperatures = battery.entry.runtime_data.data.active.temperatures
    assert temperatures == pytest.approx((celsius, celsius), abs=1)
