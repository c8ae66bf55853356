"""Plays a simulated site's day through Home Assistant and the shipped blueprint."""

import asyncio
from collections import Counter
from functools import partial

from simulator.site import DAY_S, Setting, Site

from . import installation
from .copier import PAUSE_S
from .copying import Numbers, start_copying, stop_copying
from .outcome import Outcome
from .publisher import submit
from .rig import Battery
from .stamps import simulated_stamps


async def play_live(rig, day):
    """Return the day's outcome. This needs a Home Assistant of its own."""
    hass, targets = rig.hass, installation.targets(day)
    site, feed = Site(day, installation.safe_settings(day)), installation.Feed(day)
    writes, now = Counter(), hass.loop.time

    def take(setting, value):
        writes[setting] += 1
        site.advance_to(now() - midnight)
        site.write(setting, value)
        return value

    def publish():
        for change in feed.changes(site.report()):
            hass.states.async_set(*change)

    with simulated_stamps(rig.clock):
        # The settings are old enough to be raised at once.
        rig.clock.skip(-PAUSE_S)
        numbers = Numbers(hass)
        for setting, target in targets.items():
            numbers.add(
                f"number.{setting}",
                float(target.safe),
                partial(take, setting),
                unit="V" if setting is Setting.CHARGE_V else "A",
                least=target.least,
                most=target.most,
                step=target.step,
            )
        rig.clock.skip(PAUSE_S)
        midnight = now()
        publish()
        battery = await _set_up(hass, day)
        inputs = [
            {
                "limit": battery.entity_id(f"{setting}_limit"),
                "target": f"number.{setting}",
                "safe_value": target.safe,
            }
            for setting, target in targets.items()
        ]
        assert all(hass.states.get(each["limit"]) for each in inputs)
        await start_copying(hass, *inputs)
        report_at = 0
        while (report_at := report_at + day.bms.period_s) < DAY_S:
            await asyncio.sleep(midnight + report_at - now())
            site.advance_to(report_at)
            publish()
        await stop_copying(hass)
        await battery.unload()
    site.advance_to(DAY_S)
    return Outcome.of(day, site.tally, writes)


async def _set_up(hass, day):
    result = await submit(hass, installation.choice(day))
    assert "result" in result, result
    await hass.async_block_till_done()
    battery = Battery(hass, None, None, result["result"])
    form = await battery.set_options("inverter", **installation.options(day))
    assert not form.get("errors"), form
    return battery
