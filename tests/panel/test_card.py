import asyncio
import logging

from homeassistant.components.frontend import DATA_EXTRA_MODULE_URL
from homeassistant.components.websocket_api.connection import ActiveConnection
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.json import json_bytes
from homeassistant.setup import async_setup_component
from homeassistant.util.json import json_loads
import pytest

from custom_components.marstek_balance.panel import BUNDLE, content
from tests.notifications.test_history import with_history
from tests.support.rig import DOMAIN, HOUR, MINUTE, MODELS, until

LOGGER = logging.getLogger(__name__)


class Card:
    """A subscriber without a socket, whose heartbeat the test clock would outrun."""

    def __init__(self, hass, user, device_id):
        self.replies, self.events = [], []
        token = type("Token", (), {"id": "token"})
        self.connection = ActiveConnection(
            LOGGER, hass, self._receive, user, token, None
        )
        self.connection.async_handle(
            {"id": 1, "type": f"{DOMAIN}/subscribe", "device_id": device_id}
        )

    def _receive(self, message):
        message = json_loads(
            json_bytes(message) if isinstance(message, dict) else message
        )
        if message["type"] == "event":
            self.events.append(message["event"])
        else:
            self.replies.append(message)

    def all(self, part):
        return [event[part] for event in self.events if part in event]

    @property
    def battery(self):
        return self.all("battery")[-1]

    @property
    def history(self):
        return self.all("history")[-1]


def device_of(battery):
    entity_id = battery.entity_id("integration_status")
    return er.async_get(battery.hass).async_get(entity_id).device_id


@pytest.fixture
def watch(hass, hass_admin_user):
    return lambda battery: Card(hass, hass_admin_user, device_of(battery))


@pytest.mark.parametrize("model", MODELS)
async def test_before_the_first_reading_there_are_live_cells(rig, watch, model):
    card = watch(await rig.battery(model))
    shown = card.battery
    assert (shown["status"], shown["reading"], card.history) == ("monitoring", None, [])
    count = {"e_v3": 16, "a": 13, "d": 16}.get(model, 0)
    assert len(shown["packs"][0]["live"]["cells_mv"]) == count
    assert shown["single_cells"] == bool(count)


async def test_a_taper_is_followed_to_its_reading(rig, watch):
    battery = await rig.tapering()
    card = watch(battery)
    progress = card.battery["progress"]
    assert (progress["by"], progress["start"], progress["end"]) == ("mv", 3480, 3580)
    await battery.until_status("resting")
    await asyncio.sleep(40)
    assert card.battery["progress"]["by"] == "seconds"
    assert 20 <= card.battery["progress"]["now"] <= 40
    await battery.until_readings(1)
    await asyncio.sleep(5 * MINUTE)
    assert card.battery["reading"]["delta_mv"] == battery.number("cell_delta")
    assert card.battery["time_left"] == {
        "hours": battery.number("balancing_time_left"),
        "lower_bound": battery.attributes("balancing_time_left")["lower_bound"],
    }
    assert [len(each) for each in card.all("history")] == [0, 1]


async def test_the_energy_is_what_the_run_then_announces(rig, watch):
    battery = await rig.battery(soc=40)
    card = watch(battery)
    kwh = card.battery["start"]["fill_kwh"]
    await battery.switch("active_balance", True)
    await battery.until_phase("approach")
    await asyncio.sleep(MINUTE)
    started = battery.notifications["Active balancing started - Venus"]
    assert f"**{kwh:.1f} kWh**" in started
    assert card.battery["progress"]["minutes"] == pytest.approx(78, abs=10)


async def test_a_hold_is_announced_can_be_stopped_and_bounds_the_time(rig, watch):
    battery = await rig.battery("d", soc=99, options={"hold_hours": 2})
    card = watch(battery)
    assert card.battery["start"]["hold_hours"] == 2
    await battery.action("full_charge")
    await battery.until_status("balancing")
    await asyncio.sleep(MINUTE)
    assert card.battery["full_charge"]
    assert card.battery["time_left"]["hours"] == pytest.approx(2, abs=0.05)


async def test_each_phase_of_a_run_has_its_own_measure(rig, watch):
    battery = await rig.balancing()
    card = watch(battery)
    for phase, end in (("charge", 3580), ("rest", 60), ("discharge", 3490)):
        await battery.until_phase(phase)
        assert card.battery["run"]["phase"] == phase
        assert card.battery["progress"]["end"] == end


async def test_readings_stay_while_the_battery_is_away(rig, watch):
    battery = await with_history(rig)
    card = watch(battery)
    await battery.server.set_reachable(False)
    await battery.until_status("unreachable")
    shown = card.battery
    assert shown["reading"] and card.history and not shown["online"]
    assert shown["start"]["fill_kwh"] is None
    assert not any(pack["live"] for pack in shown["packs"])


async def test_the_history_keeps_the_newest_and_can_be_cleared(rig, watch, monkeypatch):
    monkeypatch.setattr(content, "POINTS_PER_PACK", 1)
    battery = await with_history(rig)
    card = watch(battery)
    newest = [pack["reading"] for pack in card.battery["packs"] if pack["reading"]]
    assert {point["time"] for point in card.history} == {r["time"] for r in newest}
    await battery.action("clear_readings")
    assert (card.history, card.battery["reading"]) == ([], None)


async def test_the_subscription_outlives_a_reload_and_ends_when_closed(rig, watch):
    battery = await with_history(rig)
    card = watch(battery)
    await battery.reload()
    assert card.all("battery").count(None) == 1
    assert len(card.all("history")) == 1
    battery.venus.house_w = 700
    await until(lambda: card.battery["power_w"] < -500, HOUR)

    card.connection.async_handle_close()
    card.events.clear()
    await battery.reload()
    await asyncio.sleep(2 * MINUTE)
    assert not card.events


async def test_an_unknown_device_is_refused(rig, hass, hass_admin_user):
    await rig.battery()
    card = Card(hass, hass_admin_user, "gone")
    assert card.replies[0]["error"]["code"] == "not_found"


async def test_it_takes_the_right_to_read_the_entities(rig, hass, hass_read_only_user):
    device_id = device_of(await rig.battery())
    assert Card(hass, hass_read_only_user, device_id).battery
    hass_read_only_user.mock_policy({})
    card = Card(hass, hass_read_only_user, device_id)
    assert card.replies[0]["error"]["code"] == "unauthorized"
    assert not card.events


async def test_a_user_who_may_only_look_is_told_at_once(
    rig, hass, watch, hass_read_only_user
):
    battery, guest = await rig.battery(), hass_read_only_user
    assert watch(battery).all("read_only") == [False]
    assert Card(hass, guest, device_of(battery)).all("read_only") == [True]
    switches = {"domains": {"switch": {"control": True}}}
    guest.mock_policy({"entities": {"all": {"read": True}, **switches}})
    assert Card(hass, guest, device_of(battery)).all("read_only") == [False]


async def test_a_frontend_is_given_the_bundle(rig, hass, hass_client_no_auth):
    await rig.battery()
    assert await async_setup_component(hass, "frontend", {})
    await hass.async_block_till_done()
    (url,) = hass.data[DATA_EXTRA_MODULE_URL].urls
    response = await (await hass_client_no_auth()).get(url)
    assert "?v=" in url
    assert await response.read() == BUNDLE.read_bytes()
