import asyncio
from dataclasses import replace
import json
import threading
from unittest.mock import patch

from homeassistant.core import callback
from homeassistant.exceptions import ServiceValidationError
import pytest

from custom_components.marstek_balance.lib.health.fitting import Fitting
from custom_components.marstek_balance.lib.venus.models import MODELS
from tests.support.client import free_port
from tests.support.rig import HOUR, until

PACKAGE = "custom_components.marstek_balance"


@pytest.mark.parametrize(
    "broken",
    [
        "lib.health.ledger._count",
        "lib.health.climb.drive",
        "lib.health.verdict.estimate",
        "lib.health.estimators.estimate_excess",
        "lib.health.analyzer.summarise",
        "lib.health.analyzer.due_alerts",
        "lib.control.trace.Trace.add",
        "notifications.events.announce_reading",
        "coordinator.async_show_firmware",
    ],
)
async def test_a_bug_in_statistics_or_reporting_does_not_end_a_taper(
    rig, caplog, broken
):
    battery = await rig.tapering(soc=99.5)
    with patch(f"{PACKAGE}.{broken}", side_effect=ZeroDivisionError):
        await until(lambda: not battery.venus.remote, HOUR)
        await asyncio.sleep(20)
    assert (battery.taper_ending, battery.takes) == ("reading_taken", 1)
    assert len(battery.readings) == 1
    assert caplog.text.count("ZeroDivisionError") == 1


async def test_a_battery_that_is_only_watched_has_no_controls(rig, hass):
    watched = replace(MODELS["e_v3"], controllable=False)
    with patch.dict(MODELS, e_v3=watched):
        options = {"gateway_port": free_port(), "enforce_limits": True, "max_soc": 90}
        battery = await rig.battery(soc=99, sun_w=2500, options=options)
        await battery.until_readings(1)
        with pytest.raises(ServiceValidationError, match="only watched"):
            await battery.action("full_charge")
        assert not hass.states.async_entity_ids(("button", "select", "switch"))
        assert battery.entry.runtime_data.gateway is None
        await battery.unload()
    assert battery.writes == []


async def test_a_refused_write_is_not_called_a_lost_connection(rig):
    battery = await rig.battery(soc=97)
    battery.venus.faults.refuse_writes = {42000: 6}
    await battery.switch("active_balance", True)
    await battery.until_status("balancing_paused", 120)
    assert battery.reason == "write_refused"


async def test_the_fit_is_made_off_the_event_loop(rig, monkeypatch):
    threads, run = [], Fitting.run

    def noted(fitting):
        threads.append(threading.current_thread())
        return run(fitting)

    monkeypatch.setattr(Fitting, "run", noted)
    battery = await rig.battery("d", soc=45)
    battery.venus.house_w = 1500
    await until(lambda: battery.state("imbalance") != "unknown", 7200, every=30)
    assert threads and threading.current_thread() not in threads


@pytest.mark.parametrize("asks", ["switch", "set_power", "release"])
async def test_the_end_of_a_taper_is_stored_before_it_is_shown(rig, hass, asks):
    battery = await rig.tapering(soc=99.5)
    shown_early = []

    @callback
    def on_change(event):
        stored = json.loads(battery.file().read_text())["data"]["taper_ended"]
        if battery.taper_ending and not stored:
            shown_early.append(battery.taper_ending)

    hass.bus.async_listen("state_changed", on_change)
    # The release comes between the decision and its save.
    await until(lambda: battery.written(42010)[-1] == 0, HOUR)
    await until(lambda: not battery.venus.remote, 120, every=0.02)
    if asks == "switch":
        await battery.switch("charge_taper", False)
    elif asks == "set_power":
        await battery.action("set_power", power=-500, duration=60)
    else:
        await battery.action("release")
    await asyncio.sleep(5)
    assert (battery.taper_ending, shown_early) == ("reading_taken", [])
