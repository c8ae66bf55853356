import asyncio

import pytest

from tests.support.client import OFF, ON, Client, Controller, RefusedError, with_gateway
from tests.support.rig import HOUR, MINUTE, until


async def controlled(rig, power_w, model="e_v3", **kwargs):
    battery = await with_gateway(rig, model, mode="manual", **kwargs)
    return battery, Controller(rig.hass, await Client.of(rig, battery), power_w)


@pytest.mark.parametrize("model", ["e_v2", "e_v3", "a", "d"])
async def test_2500_w_every_5_s_gets_a_tapered_charge_and_a_valid_reading(rig, model):
    battery, controller = await controlled(rig, 2500, model, soc=96)
    await battery.until_status("tapering")
    assert battery.venus.stats.peak_cell_mv < 3510
    await battery.until_status("resting")
    assert battery.written(42020)[-1] < 130
    await battery.until_readings(1)
    assert (battery.readings[0].kind, battery.takes) == ("taper", 1)
    await until(lambda: battery.pack.full, 5 * MINUTE)
    assert battery.venus.stats.peak_cell_mv < 3620
    controller.stop()


@pytest.mark.parametrize("before", [None, 0, 2500, "taper"])
@pytest.mark.parametrize("model", ["e_v2", "d"])
async def test_a_discharge_is_obeyed_within_2_s(rig, model, before):
    battery = await with_gateway(rig, model, soc=98 if before == "taper" else 50)
    client = await Client.of(rig, battery)
    for pause_s in (10, 10.3, 10.7, 11.1, 11.6):
        if before is None:
            await client.write(42000, OFF)
        else:
            await client.command(2500 if before == "taper" else before)
        await asyncio.sleep(pause_s + 70 * (before is None))
        while before == "taper" and battery.status != "tapering":
            await client.read(42000)
            await asyncio.sleep(1)
        await client.command(-900)
        await until(lambda: battery.venus.setpoint_w == -900, 2, every=0.05)


async def test_a_controller_that_keeps_reversing_is_slowed_each_time(rig):
    battery, controller = await controlled(rig, 2500, "c", soc=98)
    for _ in range(10):
        await battery.until_status("tapering")
        controller.power_w = -300
        await asyncio.sleep(80)
        controller.power_w = 2500
    assert battery.venus.stats.peak_cell_mv < 3540
    controller.stop()


async def test_a_request_waits_out_a_rest(rig):
    battery, controller = await controlled(rig, 2500, soc=99)
    await battery.until_status("resting")
    controller.power_w = -900
    assert await until(lambda: battery.venus.setpoint_w == -900, 90) > 55
    assert len(battery.readings) == 1
    controller.stop()


async def test_a_request_waits_out_a_run_and_then_its_latest_applies(rig):
    battery, controller = await controlled(rig, -900, soc=99.5)
    await battery.switch("active_balance", True)
    await battery.until_phase("charge")
    controller.power_w = -400
    await asyncio.sleep(MINUTE)
    assert (battery.status, battery.venus.setpoint_w > 0) == ("balancing", True)
    await battery.switch("active_balance", False)
    await until(lambda: battery.venus.setpoint_w == -400, 3)
    assert battery.takes == 1
    controller.stop()


async def test_an_action_comes_before_the_gateway_for_as_long_as_it_lasts(rig):
    battery, controller = await controlled(rig, -900)
    await battery.action("set_power", power=300, duration=30)
    await asyncio.sleep(20)
    assert battery.venus.setpoint_w == 300
    await until(lambda: battery.venus.setpoint_w == -900, 15)
    controller.stop()


@pytest.mark.parametrize("how", ["closed", "silent"])
async def test_a_vanished_client_leaves_no_request(rig, how):
    battery = await with_gateway(rig)
    writer = await Client.of(rig, battery)
    reader = await Client.of(rig, battery, "127.0.0.2")
    await writer.command(-900)
    if how == "closed":
        writer.close()
    await asyncio.sleep(10)
    assert battery.venus.remote
    for _ in range(23):
        await reader.read(42000)
        await asyncio.sleep(5)
    assert (battery.venus.remote, await reader.read(42000)) == (False, [OFF])
    assert list(battery.notifications) == ["Gateway client gone - Venus"]


async def test_a_client_that_only_reads_after_its_write_keeps_its_request(rig):
    battery = await with_gateway(rig)
    client = await Client.of(rig, battery)
    await client.command(0)
    for _ in range(20):
        await asyncio.sleep(MINUTE)
        await client.read(32104)
    assert battery.venus.setpoint_w == 0


@pytest.mark.parametrize("way_out", ["unload", "reload", "run_shutdown_jobs"])
async def test_a_stop_or_reload_hangs_up_and_hands_back(rig, way_out):
    battery = await with_gateway(rig)
    client = await Client.of(rig, battery)
    await client.command(-900)
    await asyncio.sleep(5)
    await getattr(battery, way_out)()
    assert await client.hung_up()
    await asyncio.sleep(2 * MINUTE)
    assert (battery.venus.remote, battery.takes) == (False, 1)


async def test_a_mode_chosen_in_the_app_shows_as_dropped_control(rig):
    battery = await with_gateway(rig)
    client = await Client.of(rig, battery)
    await client.command(-900)
    await asyncio.sleep(5)
    battery.venus.change_mode_in_app("manual")
    await asyncio.sleep(30)
    assert (await client.read(42000), battery.venus.remote) == ([OFF], False)


async def test_a_target_soc_is_a_request_that_ends_there(rig):
    battery = await with_gateway(rig, "c", options={"max_discharge_power": 800})
    client = await Client.of(rig, battery)
    await client.write(42000, ON)
    await client.write(42011, 48)
    await until(lambda: battery.venus.setpoint_w == -800, 5)
    for _ in range(10):
        await asyncio.sleep(MINUTE)
        assert await client.read(42010, 2) == [0, 48]
    assert (battery.number("state_of_charge"), battery.venus.setpoint_w) == (48, 0)
    assert battery.written(42011) == []


async def test_repeated_eeprom_writes_are_absorbed(rig):
    battery = await with_gateway(rig, "d")
    client = await Client.of(rig, battery)
    for _ in range(30):
        for address, value in ((43000, 2), (41200, 0), (44003, 800)):
            await client.write(address, value)
            assert await client.read(address) == [value]
        await client.write_many(43100, 127, 800)
        await asyncio.sleep(5)
    assert len(battery.writes) == 5
    battery.venus.change_mode_in_app("manual")
    await asyncio.sleep(15)
    await client.write(43000, 2)
    assert battery.venus.user_mode == "ai"


async def test_changing_eeprom_writes_are_limited(rig):
    battery = await with_gateway(rig)
    client = await Client.of(rig, battery)
    for watts in range(120):
        await client.write(44002, 1000 + watts)
    with pytest.raises(RefusedError, match="6"):
        await client.write(44002, 900)
    await asyncio.sleep(HOUR)
    await (await Client.of(rig, battery)).write(44002, 900)
    assert len(battery.writes) == 121


async def test_a_work_mode_ends_the_request_but_waits_for_our_hold(rig):
    battery = await with_gateway(rig, soc=99.5, mode="manual")
    client = await Client.of(rig, battery)
    await client.command(500)
    await battery.switch("active_balance", True)
    await asyncio.sleep(10)
    assert await client.read(43000) == [0]
    await client.write(43000, 1)
    await asyncio.sleep(MINUTE)
    assert (await client.read(43000), await client.read(42000)) == ([1], [OFF])
    assert (battery.status, battery.written(43000)) == ("balancing", [])
    await battery.switch("active_balance", False)
    await asyncio.sleep(2 * MINUTE)
    assert (battery.venus.remote, battery.venus.user_mode) == (
        False,
        "self_consumption",
    )
    assert (battery.written(43000), battery.issues) == ([1], set())


async def test_a_request_outlasts_an_outage_unless_it_is_released_meanwhile(rig):
    battery = await with_gateway(rig)
    client = await Client.of(rig, battery)
    await client.command(-900)
    for releases in (False, True):
        await asyncio.sleep(5)
        await battery.server.set_reachable(False)
        await battery.until_status("unreachable")
        with pytest.raises(RefusedError, match="11"):
            await (client.write(42000, OFF) if releases else client.read(32104))
        await battery.server.set_reachable(True)
        await asyncio.sleep(40)
        assert battery.venus.setpoint_w == (None if releases else -900)


async def test_a_waiting_work_mode_yields_to_the_owners_later_choice(rig):
    battery = await with_gateway(rig, soc=99.5)
    await battery.switch("active_balance", True)
    await asyncio.sleep(10)
    await (await Client.of(rig, battery)).write(43000, 1)
    battery.venus.change_mode_in_app("manual")
    await asyncio.sleep(2 * MINUTE)
    assert (battery.venus.user_mode, battery.written(43000)) == ("manual", [])


@pytest.mark.parametrize("target", [850, 1000])
async def test_a_charge_target_waits_for_a_full_charge(rig, target):
    battery = await with_gateway(rig, "c", soc=97)
    client = await Client.of(rig, battery)
    await client.write(44000, 900)
    await battery.reload()
    client = await Client.of(rig, battery)
    await battery.action("full_charge")
    await asyncio.sleep(20)
    await client.write(44000, target)
    assert await client.read(44000) == [target]
    await until(lambda: battery.full_charge_ending == "full", HOUR)
    await asyncio.sleep(2 * MINUTE)
    assert battery.venus.read(44000) == [target]
