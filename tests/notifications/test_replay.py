import asyncio
import json

from homeassistant.helpers.json import ExtendedJSONEncoder
import pytest

from custom_components.marstek_balance.diagnostics import (
    async_get_config_entry_diagnostics,
)
from replay.__main__ import main
from tests.scenarios.test_full_charge import charge_to_full
from tests.storage.test_store import FIXTURES
from tests.support.rig import HOUR, until


async def download(battery):
    data = await async_get_config_entry_diagnostics(battery.hass, battery.entry)
    return json.dumps(
        {"home_assistant": {}, "data": data}, cls=ExtendedJSONEncoder, indent=2
    )


def replay(tmp_path, capsys, content):
    (path := tmp_path / "report.json").write_bytes(content)
    status = main([str(path)])
    return status, "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("model", "how"),
    [("c", "taper"), ("e_v3", "cut_off"), ("a", "full_charge"), ("d", "run")],
)
async def test_a_replay_gives_the_same_commands_and_reading(
    rig, tmp_path, capsys, model, how
):
    sun_w = 2500 * (how in ("taper", "cut_off"))
    battery = await rig.charging(
        model, taper=how != "cut_off", sun_w=sun_w, imbalance=0.3
    )
    if how == "full_charge":
        await charge_to_full(battery)
    if how == "run":
        await battery.switch("active_balance", True)
    await until(lambda: battery.state("cell_delta") != "unknown", HOUR)
    delta, excess = battery.state("cell_delta"), battery.state("excess_charge")
    status, printed = replay(tmp_path, capsys, (await download(battery)).encode())
    assert status == 0
    assert f"Reading: {delta} mV, " in printed
    assert f"excess {excess} mAh" in printed
    assert printed.endswith(" polls, 0 with another command now\n")


async def test_the_trace_is_bounded_and_ends_at_the_last_top(rig, tmp_path, capsys):
    battery = await rig.battery(soc=99)
    await battery.action("set_power", power=0, duration=HOUR)
    await asyncio.sleep(HOUR)
    battery.venus.sun_w = 2500
    await battery.until_readings(1)
    await battery.use(10)
    text = await download(battery)
    assert len(json.loads(text)["data"]["trace"]) == 1500
    assert len(text) < 1_500_000
    for encoding in ("utf-8-sig", "utf-16"):
        printed = replay(tmp_path, capsys, text.encode(encoding))[1]
        assert f"Reading: {battery.state('cell_delta')} mV" in printed


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not complete JSON"),
        (b'{"data": {"trace": [', "not complete JSON"),
        (b"\xff\0\1", "not complete JSON"),
        (b"[1]", "not this integration's"),
        (b"null", "not this integration's"),
        (b'{"data": {"entry": {}}}', "not this integration's"),
    ],
)
def test_another_file_is_refused_with_the_cause(tmp_path, capsys, content, cause):
    status, printed = replay(tmp_path, capsys, content)
    assert (status, cause in printed) == (1, True)


def test_a_file_of_version_1_replays(tmp_path, capsys):
    content = (FIXTURES / "diagnostics_v1.json").read_bytes()
    status, printed = replay(tmp_path, capsys, content)
    assert (status, "Reading: 101 mV, orange, taper" in printed) == (0, True)
    # It was recorded with no stop between a firm charge and the taper.
    assert "3552/3462 mV  42.7 A  95 W; now 0 W\n" in printed
    assert printed.endswith("305 polls, 1 with another command now\n")
