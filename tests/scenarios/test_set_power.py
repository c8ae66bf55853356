import asyncio

from homeassistant.exceptions import HomeAssistantError
import pytest
import voluptuous as vol

from tests.support.rig import HOUR, MINUTE, until


@pytest.mark.parametrize("power_w", [700, 0, -700])
@pytest.mark.parametrize("mode", ["manual", "ai"])
async def test_a_request_is_followed_and_lapses_by_itself(rig, power_w, mode):
    battery = await rig.battery(mode=mode)
    await battery.action("set_power", power=power_w, duration={"minutes": 2})
    await until(lambda: battery.venus.setpoint_w == power_w, 6)
    await asyncio.sleep(10)
    assert battery.status == "following_request"
    shown = battery.attributes("integration_status")["request"]
    assert shown == {"power_w": power_w, "asker": "action"}
    assert await until(lambda: not battery.venus.remote, 2 * MINUTE) > 100
    await battery.until_status("monitoring", 10)
    assert (battery.venus.user_mode, battery.venus.stats.eeprom_writes) == (mode, 0)


@pytest.mark.parametrize("way_out", ["release", "reload", "restart", "crash"])
async def test_a_request_ends_with_every_way_out(rig, way_out):
    battery = await rig.battery()
    await battery.action("set_power", power=-700, duration=HOUR)
    await asyncio.sleep(10)
    await (
        battery.action("release")
        if way_out == "release"
        else getattr(battery, way_out)()
    )
    if way_out == "crash":
        await battery.start()
    await asyncio.sleep(10)
    assert not battery.venus.remote
    await asyncio.sleep(2 * MINUTE)
    assert (battery.takes, battery.status) == (1, "monitoring")


async def test_a_restless_automation_neither_loses_control_nor_wears_the_disk(rig):
    battery = await rig.battery(mode="manual")
    versions = set()
    for turn in range(400):
        await battery.action(
            "set_power", power=(power_w := 7 * turn - 1400), duration=30
        )
        await asyncio.sleep(1.3)
        assert turn < 5 or battery.venus.setpoint_w in (power_w, power_w - 7)
        versions.add(battery.disk().get(battery.file()))
    assert (battery.takes, battery.notifications) == (1, {})
    assert len(versions) < 55
    await battery.crash()
    await battery.start()
    await until(lambda: not battery.venus.remote, 10)


async def test_a_request_yields_to_the_owners_app(rig):
    battery = await rig.battery()
    await battery.action("set_power", power=500, duration=HOUR)
    await asyncio.sleep(10)
    battery.venus.change_mode_in_app("manual")
    await asyncio.sleep(3 * MINUTE)
    assert (battery.venus.remote, battery.takes) == (False, 1)
    assert "Control given up - Venus" in battery.notifications


async def test_on_doubtful_data_a_discharge_passes_and_a_charge_does_not(rig):
    battery = await rig.battery()
    await battery.action("set_power", power=500, duration=HOUR)
    await asyncio.sleep(10)
    battery.venus.faults.register_overrides = {34007: 2}
    await until(lambda: battery.venus.setpoint_w == 0, 4)
    await battery.action("set_power", power=-500, duration=HOUR)
    await until(lambda: battery.venus.setpoint_w == -500, 4)
    assert (battery.status, battery.reason) == ("following_request", "fault")
    battery.venus.faults.register_overrides = {34005: 0}
    await until(lambda: not battery.venus.remote, 4)


async def test_a_taper_that_a_request_began_ends_with_it(rig):
    battery = await rig.battery(soc=98.5, mode="manual")
    await battery.action("set_power", power=2500, duration=HOUR)
    await battery.until_status("tapering")
    await battery.action("release")
    await until(lambda: not battery.venus.remote, 5)
    await until(lambda: battery.taper_ending == "request_ended", 2)


async def test_a_request_is_refused_while_another_controller_has_the_battery(rig):
    battery = await rig.battery()
    battery.venus.write(42000, 0x55AA)
    await battery.until_status("other_controller")
    with pytest.raises(HomeAssistantError, match="cannot start"):
        await battery.action("set_power", power=500, duration=60)
    assert battery.writes == []


@pytest.mark.parametrize(
    "data",
    [
        {"power": 500},
        {"power": 2501, "duration": 60},
        {"power": "nan", "duration": 60},
        {"power": 500, "duration": 0},
        {"power": 500, "duration": {"hours": 25}},
    ],
)
async def test_bad_input_is_refused(rig, data):
    battery = await rig.battery()
    with pytest.raises(vol.Invalid):
        await battery.action("set_power", **data)


@pytest.mark.parametrize("hindrance", [None, "backup_w", "pv_w", "outage"])
async def test_no_request_gets_full_power_in_the_knee(rig, hindrance):
    battery = await rig.battery(
        "d" if hindrance == "pv_w" else "e_v3", soc=98, mode="manual"
    )
    if hindrance in ("backup_w", "pv_w"):
        battery.venus.write(41200, 0)
        setattr(battery.venus, hindrance, 80)
    await battery.action("set_power", power=2500, duration=2 * HOUR)
    if hindrance == "outage":
        await until(lambda: battery.pack.max_mv > 3540, HOUR)
        await battery.server.set_reachable(False)
        await asyncio.sleep(25)
        await battery.server.set_reachable(True)
    while not battery.pack.full:
        await asyncio.sleep(1)
        assert battery.pack.max_mv < 3510 or battery.venus.ac_w <= 200


async def test_a_request_moves_on_from_a_full_pack(rig):
    battery = await rig.battery("d", packs=2, soc=[100, 90], mode="manual")
    battery.venus.active_pack = 1
    await asyncio.sleep(MINUTE)
    await battery.action("set_power", power=1000, duration=HOUR)
    await until(lambda: battery.venus.packs[1].true_soc > 92, 10 * MINUTE)
