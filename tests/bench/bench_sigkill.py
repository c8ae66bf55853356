"""A real Home Assistant, killed in the middle of a run, in real time."""

import asyncio

from demo.battery import Battery
from demo.device import add_device
from demo.ha.api import connect
from demo.ha.process import choose_port, log_in, run_home_assistant
from simulator import Venus
from tests.support.rig import until

ON, OFF = 0x55AA, 0x55BB


async def test_sigkill(tmp_path, socket_enabled, row):
    battery, port = Battery("Venus", venus := Venus("c", soc=60)), choose_port(0)
    venus.user_mode = "ai"
    venus.write(44000, 900)

    def switched():
        return [write.value for write in venus.stats.writes if write.address == 42000]

    async with battery.running():
        async with run_home_assistant(tmp_path, port) as first, connect(first) as api:
            device = await add_device(api, battery)
            await device.call("active_balance", "turn_on")
            await until(lambda: venus.read(44000) == [1000] and venus.ac_w > 2000, 60)
            # Home Assistant saves a new config entry a second late.
            await asyncio.sleep(5)
            first.process.kill()
            await first.process.wait()
        assert venus.setpoint_w == 2500
        async with run_home_assistant(tmp_path, port):
            to_hand_back_s = await until(lambda: OFF in switched(), 120, every=0.1)
            to_resume_s = await until(lambda: venus.setpoint_w == 2500, 120, every=0.1)
        await asyncio.sleep(1)
    row(
        "SIGKILL in a run",
        {
            "Start to hand-back, s": f"{to_hand_back_s:.0f}",
            "Then to resume, s": f"{to_resume_s:.0f}",
        },
    )
    assert switched() == [ON, OFF, ON, OFF]
    assert (venus.remote, venus.user_mode, venus.read(44000)) == (False, "ai", [900])
    assert log_in(tmp_path).complaints() == []
