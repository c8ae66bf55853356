"""What a client that has died or restarted leaves behind."""

import asyncio

from homeassistant.helpers import issue_registry as ir
import pytest

from tests.support.client import OFF, Client, with_gateway
from tests.support.rig import MINUTE, until

from .patterns import Evcc, NodeRed, Omnibattery, SlowEvcc, VenusModbus
from .test_memory import GONE, asked

BLOCKS = [(44002, "charge_blocked"), (44003, "discharge_blocked")]


async def blocked(rig, register, model="e_v3", **kwargs):
    battery = await with_gateway(rig, model, **kwargs)
    client = await Client.of(rig, battery)
    await client.write(register, 0)
    return battery, client


@pytest.mark.parametrize(("register", "issue"), BLOCKS)
@pytest.mark.parametrize(
    ("model", "enforce"), [("e_v2", False), ("e_v3", True), ("d", False)]
)
async def test_a_block_is_told_of_once_its_client_has_gone(
    rig, hass, model, enforce, register, issue
):
    options = {"enforce_limits": enforce, "soc_curves": True}
    battery, client = await blocked(rig, register, model, options=options)
    for _ in range(5):
        await asyncio.sleep(MINUTE)
        await client.read(32104)
    assert battery.issues == set()
    await until(lambda: battery.issues == {issue}, 3 * MINUTE)
    (found,) = ir.async_get(hass).issues.values()
    assert found.translation_placeholders["address"] == "127.0.0.1"
    # A client that is back and only reads may have forgotten its limit.
    await client.read(32104)
    await battery.restart()
    await asyncio.sleep(MINUTE)
    assert battery.issues == {issue}
    assert enforce or battery.written(register) == [0]
    await (await Client.of(rig, battery, "127.0.0.2")).write(register, 1000)
    await until(lambda: not battery.issues, 5)


@pytest.mark.parametrize("model", ["e_v3", "a"])
async def test_a_block_is_followed_without_the_gateway_until_it_is_lifted(rig, model):
    battery, _ = await blocked(rig, 44002, model)
    await asyncio.sleep(1)
    await battery.crash()
    await battery.start()
    await battery.set_options("gateway")
    assert battery.entry.runtime_data.gateway is None
    await until(lambda: battery.issues == {"charge_blocked"}, 11 * MINUTE)
    battery.venus.write(44002, 1000)
    await until(lambda: not battery.issues, 11 * MINUTE)
    await battery.restart()
    await asyncio.sleep(11 * MINUTE)
    assert battery.issues == set()


async def test_a_block_that_is_written_again_has_a_client_again(rig):
    battery, client = await blocked(rig, 44002)
    await until(lambda: battery.issues == {"charge_blocked"}, 3 * MINUTE)
    await client.write(44002, 0)
    assert (battery.issues, battery.written(44002)) == (set(), [0])


async def test_a_block_whose_client_reads_on_after_a_restart_is_no_issue(rig, hass):
    battery, _ = await blocked(rig, 44002)
    evcc = SlowEvcc(hass, battery.entry.options["gateway_port"])
    await battery.restart(5 * MINUTE)
    await asyncio.sleep(12 * MINUTE)
    assert battery.issues == set()
    await evcc.stop()
    await until(lambda: battery.issues == {"charge_blocked"}, 3 * MINUTE)


@pytest.mark.parametrize("with_us", [False, True])
@pytest.mark.parametrize("pattern", [NodeRed, Omnibattery])
async def test_a_client_that_repeated_its_command_keeps_none_by_reading(
    rig, hass, pattern, with_us
):
    battery, client = await asked(rig, pattern, 2000)
    await asyncio.sleep(2 * MINUTE)
    client.wish = 1900
    await asyncio.sleep(6)
    await client.stop()
    restarted = pattern(hass, battery.entry.options["gateway_port"])
    if with_us:
        await battery.restart()
    await asyncio.sleep(2 * MINUTE + 10)
    assert (battery.venus.remote, battery.takes) == (False, 1)
    assert GONE in battery.notifications
    restarted.wish = -600
    await until(lambda: battery.venus.setpoint_w == -600, 15)
    await restarted.stop()


async def test_a_client_that_repeats_is_not_blamed_for_an_outage(rig):
    battery, client = await asked(rig, NodeRed, -900)
    await asyncio.sleep(2 * MINUTE)
    await battery.server.set_reachable(False)
    await asyncio.sleep(5 * MINUTE)
    assert GONE not in battery.notifications
    await client.stop()


async def test_a_command_that_was_never_repeated_lives_on_reads(rig, hass):
    battery, client = await asked(rig, NodeRed, -900)
    await asyncio.sleep(2 * MINUTE)
    await client.stop()
    once = VenusModbus(hass, battery.entry.options["gateway_port"])
    for wish in (*range(500, 620, 10), 0):
        once.wish = wish
        await asyncio.sleep(once.every_s)
    await asyncio.sleep(5 * MINUTE)
    assert (battery.venus.setpoint_w, battery.notifications) == (0, {})
    await once.stop()


async def test_a_client_that_was_down_while_we_listened_revives_nothing(rig, hass):
    battery, client = await asked(rig, Evcc, 2000)
    await client.stop()
    await battery.restart()
    await asyncio.sleep(3 * MINUTE)
    assert await (await Client.of(rig, battery)).read(42000) == [OFF]
    await asyncio.sleep(10)
    assert (battery.takes, GONE in battery.notifications) == (1, True)
