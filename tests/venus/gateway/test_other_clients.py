"""Clients that we did not write."""

import asyncio
import re
import shutil
import subprocess

from homeassistant.setup import async_setup_component
import pytest

from tests.support.client import OFF, ON, with_gateway
from tests.support.rig import MINUTE, until


@pytest.mark.skipif(not shutil.which("mbpoll"), reason="mbpoll is not installed")
async def test_mbpoll(rig, hass, clock):
    battery = await with_gateway(rig, "d", noise_mv=0)
    port = battery.entry.options["gateway_port"]

    async def mbpoll(options, *values):
        command = f"mbpoll -1 -0 -o 10 -p {port} {options} 127.0.0.1".split()
        clock.real_time = True
        done = await hass.async_add_executor_job(
            lambda: subprocess.run(
                [*command, *map(str, values)], capture_output=True, text=True
            )
        )
        clock.real_time = False
        return done.stdout + done.stderr

    cells = re.findall(r"\]:\s+(\d+)", await mbpoll("-r 34018 -c 16"))
    assert list(map(int, cells)) == battery.venus.read(34018, 16)
    assert "Illegal data address" in await mbpoll("-r 32103")
    for options, values in (
        ("-r 42000", [ON]),
        ("-r 42020", [300, 700]),
        ("-r 42010", [2]),
    ):
        assert "Written" in await mbpoll(options, *values)
    await until(lambda: battery.venus.setpoint_w == -700, 5)
    assert "700" in await mbpoll("-r 42021")
    await until(lambda: not battery.venus.remote, 2 * MINUTE + 5)


@pytest.mark.parametrize(
    "expected_lingering_timers", [True]
)  # Its sensors never unload.
async def test_home_assistants_yaml_modbus(rig, hass):
    battery = await with_gateway(rig)
    sensor = {"slave": 1, "scan_interval": 5}
    hub = {
        "name": "venus",
        "type": "tcp",
        "host": "127.0.0.1",
        "port": battery.entry.options["gateway_port"],
        "sensors": [
            {"name": "yaml_soc", "address": 32104, **sensor},
            {"name": "yaml_ac", "address": 32202, "data_type": "int32", **sensor},
        ],
    }
    # Our entry has loaded the integration already, without a hub.
    hass.config.components.remove("modbus")
    hass.data["setup_tasks"].pop("modbus", None)
    assert await async_setup_component(hass, "modbus", {"modbus": [hub]})
    await asyncio.sleep(10)

    async def write(address, value):
        data = {"hub": "venus", "slave": 1, "address": address, "value": value}
        await hass.services.async_call("modbus", "write_register", data, blocking=True)

    assert hass.states.get("sensor.yaml_soc").state == "50"
    for address, value in ((42000, ON), (42020, 600), (42010, 1)):
        await write(address, value)
    await asyncio.sleep(5 * MINUTE)
    assert hass.states.get("sensor.yaml_ac").state == "-600"
    await write(42000, OFF)
    await until(lambda: not battery.venus.remote, 5)
