"""The gateway remembers what a battery would."""

import asyncio
import json
from pathlib import Path

import pytest

from tests.support.client import OFF, ON, Client, free_port, with_gateway
from tests.support.rig import MINUTE, until

from .patterns import Evcc, NodeRed, SlowEvcc

GONE = "Gateway client gone - Venus"


async def asked(rig, pattern, power_w, model="e_v3", **kwargs):
    battery = await with_gateway(rig, model, **kwargs)
    battery.venus.house_w = 700
    client = pattern(rig.hass, battery.entry.options["gateway_port"])
    client.wish = power_w
    await until(lambda: battery.venus.setpoint_w == power_w, pattern.every_s + 10)
    return battery, client


async def written_once(rig, power_w, **kwargs):
    battery = await with_gateway(rig, **kwargs)
    client = await Client.of(rig, battery)
    await client.command(power_w)
    await until(lambda: battery.venus.setpoint_w == power_w, 10)
    return battery, client


@pytest.mark.parametrize("pattern", [Evcc, SlowEvcc])
@pytest.mark.parametrize("away_s", [3, 40])
async def test_a_mode_that_was_sent_once_outlasts_an_outage(rig, pattern, away_s):
    battery, client = await asked(rig, pattern, 0)
    await asyncio.sleep(pattern.every_s - 2)
    await battery.server.set_reachable(False)
    await asyncio.sleep(away_s)
    await battery.server.set_reachable(True)
    await asyncio.sleep(15)
    for _ in range(30):
        assert battery.venus.setpoint_w == 0
        await asyncio.sleep(10)
    await client.stop()


@pytest.mark.parametrize("away_s", [0, 20 * MINUTE])
async def test_a_flow_that_does_not_repeat_its_power_keeps_it(rig, away_s):
    battery, client = await asked(rig, NodeRed, -900)
    await battery.unload()
    assert not battery.venus.remote
    await asyncio.sleep(away_s)
    await battery.start()
    await until(lambda: battery.venus.setpoint_w == -900, 15)
    assert battery.notifications == {}
    await client.stop()


async def test_only_the_same_address_brings_a_request_back(rig):
    battery, _ = await written_once(rig, 2500)
    await battery.restart(5 * MINUTE)
    await (await Client.of(rig, battery, "127.0.0.2")).read(32104)
    await asyncio.sleep(100)
    assert not battery.venus.remote
    await (await Client.of(rig, battery)).read(32104)
    await until(lambda: battery.venus.setpoint_w == 2500, 6)


@pytest.mark.parametrize(("down_s", "then_s"), [(11 * MINUTE, 0), (300, 310)])
async def test_after_ten_minutes_it_is_lost_and_the_owner_is_told(rig, down_s, then_s):
    battery, _ = await written_once(rig, 2500)
    await battery.restart(down_s)
    await asyncio.sleep(then_s)
    client = await Client.of(rig, battery)
    assert (await client.read(42000), await client.read(42020)) == ([OFF], [2500])
    await asyncio.sleep(MINUTE)
    assert (battery.takes, "127.0.0.1" in battery.notifications[GONE]) == (1, True)


async def test_reloads_do_not_prolong_the_ten_minutes(rig):
    battery, _ = await written_once(rig, 2500)
    for _ in range(3):
        await battery.restart(4 * MINUTE)
    assert await (await Client.of(rig, battery)).read(42000) == [OFF]


async def test_a_crash_brings_no_released_request_back(rig):
    battery, client = await written_once(rig, 2500)
    for watts in range(1000, 1030):
        await client.write(42020, watts)
    await client.write(42000, OFF)
    await asyncio.sleep(0.1)
    await battery.crash()
    await battery.start()
    assert await (await Client.of(rig, battery)).read(42000) == [OFF]
    await until(lambda: not battery.venus.remote, 10)


async def test_a_mode_chosen_in_the_app_during_a_crash_ends_the_request(rig):
    battery, _ = await written_once(rig, 2500)
    await battery.crash()
    battery.venus.change_mode_in_app("manual")
    await battery.start()
    assert await (await Client.of(rig, battery)).read(42000) == [OFF]


async def test_a_deleted_entry_leaves_no_registers(rig, hass):
    battery, _ = await written_once(rig, 2500)
    assert battery.file(".gateway").exists()
    await hass.config_entries.async_remove(battery.entry.entry_id)
    assert not battery.file(".gateway").exists()


@pytest.mark.parametrize(
    ("charge_w", "issues"), [(1200, set()), (9999, {"store_damaged"})]
)
async def test_the_stored_registers_open(rig, charge_w, issues):
    battery = await with_gateway(rig)
    await battery.unload()
    fixture = Path(__file__).parents[2] / "fixtures" / "gateway_v1.json"
    stored = json.loads(fixture.read_text())
    stored["data"]["written"]["42020"] = charge_w
    battery.file(".gateway").write_text(json.dumps(stored))
    await battery.start()
    await (await Client.of(rig, battery)).read(32104)
    await asyncio.sleep(10)
    assert (battery.venus.setpoint_w, battery.issues) == (
        None if issues else 1200,
        issues,
    )


async def test_options_keep_the_clients_the_connection_and_the_request(rig):
    battery, client = await written_once(rig, 2500)
    await battery.set_options("general", max_charge_power=1500)
    await until(lambda: battery.venus.setpoint_w == 1500, 3)
    assert await client.read(42000) == [ON]
    assert (battery.server.connections, battery.written(42000)) == (1, [ON])


@pytest.mark.parametrize("change", ["port", "read_only", "off"])
async def test_the_gateways_own_options_drop_the_clients_alone(rig, change):
    battery, client = await written_once(rig, -900)
    port = {} if change == "off" else {"gateway_port": free_port()}
    await battery.set_options(
        "gateway", gateway_read_only=change == "read_only", **port
    )
    assert await client.hung_up()
    await battery.set_options(
        "gateway", gateway_port=free_port(), gateway_read_only=False
    )
    await (await Client.of(rig, battery)).read(32104)
    await asyncio.sleep(10)
    assert battery.venus.setpoint_w == (-900 if change == "port" else None)
    assert battery.server.connections == 1


async def test_evccs_normal_mode_gets_through_while_we_enforce_limits(rig):
    options = {"enforce_limits": True, "soc_curves": True}
    battery, client = await asked(rig, Evcc, 0, soc=92, options=options)
    client.wish = None
    await asyncio.sleep(2 * MINUTE)
    assert (battery.venus.remote, client.errors) == (False, 0)
    assert battery.written(44002) == [1250]
    await client.stop()


@pytest.mark.parametrize("model", ["e_v2", "e_v3"])
async def test_a_clients_limit_is_one_more_ceiling(rig, model):
    options = {"enforce_limits": True, "soc_curves": True}
    battery = await with_gateway(rig, model, soc=91.5, options=options, sun_w=2500)
    for ceiling_w, flows_w in ((0, 0), (2000, 1250), (800, 800), (2500, 1250), (0, 0)):
        client = await Client.of(rig, battery)
        await client.write(44002, ceiling_w)
        await asyncio.sleep(20)
        assert await client.read(44002) == [ceiling_w]
        assert battery.venus.ac_w == pytest.approx(flows_w, abs=10)
        assert battery.limit("charge")[0] == pytest.approx(flows_w, abs=1)
    await client.write(44002, 2000)
    await battery.reload()
    await asyncio.sleep(20)
    assert battery.venus.read(44002) == [1250]
    await battery.unload()
    assert battery.venus.read(44002) == [2000]


@pytest.mark.parametrize("polled", [False, True])
async def test_a_battery_that_is_back_is_served_at_once(rig, hass, polled):
    battery = await with_gateway(rig)
    client = Evcc(hass, battery.entry.options["gateway_port"]) if polled else None
    await battery.server.set_reachable(False)
    await asyncio.sleep(4 * MINUTE)
    await battery.server.set_reachable(True)
    async with asyncio.timeout(5):
        assert await (await Client.of(rig, battery)).read(32104) == [50]
    if client:
        await client.stop()


@pytest.mark.parametrize("model", ["e_v2", "d"])
@pytest.mark.parametrize("mode", ["ai", "manual"])
async def test_a_discharge_after_a_release_does_not_wait(rig, model, mode):
    battery, client = await written_once(rig, -900, model=model, mode=mode)
    for pause_s in (0.1, 0.8, 1.5, 2.2, 3, 4, 6):
        await client.write(42000, OFF)
        await asyncio.sleep(pause_s)
        await client.command(-900)
        await until(lambda: battery.venus.setpoint_w == -900, 3, every=0.05)
        await asyncio.sleep(10)
        assert battery.venus.setpoint_w == -900
    await client.write(42000, OFF)
    await asyncio.sleep(10)
    assert (battery.venus.remote, battery.venus.user_mode) == (False, mode)


async def test_a_mode_chosen_while_we_are_down_ends_the_request(rig):
    battery, _ = await written_once(rig, 2500)
    await battery.unload()
    battery.venus.change_mode_in_app("manual")
    await battery.start()
    assert await (await Client.of(rig, battery)).read(42000) == [OFF]


async def test_a_write_that_commands_nothing_takes_no_request_over(rig):
    battery, client = await asked(rig, Evcc, 0)
    await (await Client.of(rig, battery, "127.0.0.2")).write(42021, 800)
    await asyncio.sleep(5 * MINUTE)
    assert (battery.venus.setpoint_w, battery.notifications) == (0, {})
    await client.stop()


async def test_a_crash_brings_no_power_back_that_was_set_to_zero(rig):
    battery, client = await written_once(rig, 2500)
    for watts in (*range(1000, 1030), 0):
        await client.write(42020, watts)
    await asyncio.sleep(0.1)
    await battery.crash()
    await battery.start()
    assert await (await Client.of(rig, battery)).read(42020) == [0]


async def test_a_client_never_takes_our_limit_for_the_owners(rig):
    options = {"enforce_limits": True, "soc_curves": True}
    battery = await with_gateway(rig, "d", soc=15, options=options)
    await asyncio.sleep(10)
    assert battery.venus.read(44003) == [550]
    assert await (await Client.of(rig, battery)).read(44003) == [2200]
