"""Every surface gives the same advice and figures, for the demo's batteries."""

from dataclasses import replace
from html import unescape
from pathlib import Path

from homeassistant.const import EVENT_LOGBOOK_ENTRY
from homeassistant.util import dt as dt_util
import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.marstek_balance.const import (
    EVENT_ADVICE_CHANGED,
    EVENT_ATTENTION,
)
from custom_components.marstek_balance.lib.health.advice import Advice
from custom_components.marstek_balance.lib.words.texts import Texts
from custom_components.marstek_balance.storage.records import Told
from demo.life import Life
from demo.past import live
from demo.scenarios.advice import NEED_ATTENTION, RIGHT_ADVICE, make_batteries
from tests.support.rig import MINUTE, until

from .test_advice import card_of, report_of

UNTOLD = Advice.LEARNING
# What the notification says, if not the advice's sentence. Good news and age give none.
NOTIFIED = {"Cellar": "", "Workshop": "", "Shed": "Cell wire broken, pack 1"}


@pytest.fixture(scope="module")
def simulated():
    return {each.name: each for each in make_batteries()}


async def start(rig, simulated):
    """Start a battery after one cycle, which its owner has yet to be told about."""
    venus, life = simulated.venus, replace(simulated.life or Life(), months=1)
    past = live(venus, life, dt_util.utcnow())
    past.memory.told = Told(advice=UNTOLD)
    past.store(Path(rig.hass.config.config_dir))
    battery = rig.entry(venus, await rig.serve(venus), title=simulated.name)
    await battery.server.set_reachable(not simulated.away)
    await battery.start()
    # The cost of a run follows the battery's use, so all is read at one moment.
    await until(
        lambda: battery.entry.runtime_data.view.memory.told.advice != UNTOLD, MINUTE
    )
    return battery


def bounds_of(battery, key):
    shown = battery.attributes(key)
    return {"low": shown["low"], "value": battery.number(key), "high": shown["high"]}


@pytest.mark.parametrize("name", RIGHT_ADVICE)
async def test_every_surface_agrees(rig, hass, hass_admin_user, simulated, name):
    turns, rings, lines = (
        async_capture_events(hass, kind)
        for kind in (EVENT_ADVICE_CHANGED, EVENT_ATTENTION, EVENT_LOGBOOK_ENTRY)
    )
    battery = await start(rig, simulated[name])
    advice, sentence = battery.state("advice"), battery.attributes("advice")["message"]
    assert advice == RIGHT_ADVICE[name]

    card = card_of(battery, hass_admin_user).battery
    assert (card["advice"]["state"], card["advice"]["message"]) == (advice, sentence)
    assert [(e.data["advice"], e.data["message"]) for e in turns] == [
        (advice, sentence)
    ]
    assert sentence in [line.data["message"] for line in lines]
    printed = unescape(report_of(battery, hass_admin_user)["result"]["html"])
    # How to balance is for the owner, so the dealer gets only its figures.
    assert ("out of balance by" if advice == "balance" else sentence) in printed

    capacity = card["packs"][0]["capacity"]
    health = bounds_of(battery, "state_of_health")
    won = bounds_of(battery, "imbalance")
    assert (capacity["health"], capacity["imbalance"]) == (health, won)
    assert capacity["suspect"] == battery.attributes("advice")["cell"]
    for figure in (health, won):
        assert Texts().text("between", unit="%", **figure) in printed
    quoted = {"nothing_to_do": won, "balance": won, "worn": health}.get(advice, {})
    assert all(str(each) in sentence for each in quoted.values())

    concern = battery.attributes("needs_attention", "binary_sensor")
    assert concern["reason"] == NEED_ATTENTION.get(name)
    rung = [(each.data["reason"], each.data["message"]) for each in rings]
    assert rung == [(concern["reason"], concern["message"])] * (name in NEED_ATTENTION)
    if concern["reason"] == advice:
        assert concern["message"] == sentence

    notified = " ".join(battery.notifications.values())
    if name == "Barn":
        assert card["unreachable_since"] and concern["message"] in notified
    elif name in NOTIFIED:
        words = NOTIFIED[name] or sentence
        assert words in notified and words in sentence
    else:
        assert not notified
