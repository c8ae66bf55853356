"""Reconfigure disturbs no run, and moves an entry only to its own battery."""

import asyncio

from homeassistant.util import dt as dt_util
import pytest

from tests.entity_source.test_flow import suggested
from tests.support.publisher import Publisher, Row
from tests.support.rig import DOMAIN, HOUR, MINUTE, Battery, until

from .test_config_flow import answer, enter

HOST = "127.0.0.1"


async def move(battery, **address):
    context = {"source": "reconfigure", "entry_id": battery.entry.entry_id}
    flow = await battery.hass.config_entries.flow.async_init(DOMAIN, context=context)
    return await enter(battery.hass, flow, **{"host": HOST} | address)


def row_of(venus):
    pack = venus.packs[0]
    cells_mv = tuple(round(cell.voltage_mv) for cell in pack.cells)
    return Row(0, 0, cells_mv, round(pack.reported_soc))


async def watched(rig, venus, row=None, **fields):
    publisher, row = Publisher(rig.hass), row or row_of(venus)
    entry = (await publisher.watch(row, **fields)).entry
    # States are stamped by the real clock, unless they are told the time.
    now = dt_util.utcnow().timestamp()
    for entity_id, state in publisher.style.states(row).items():
        rig.hass.states.async_set(entity_id, *state, timestamp=now)
    return Battery(rig.hass, venus, await rig.serve(venus), entry)


async def connected(rig, venus, care="taper"):
    """Return a battery that was watched through entities, and now is over Modbus."""
    battery = await watched(rig, venus)
    flow = await move(battery, port=battery.server.port)
    assert (await answer(rig.hass, flow, care=care))["type"] == "abort"
    await rig.hass.async_block_till_done()
    await battery.until_status("monitoring", MINUTE)
    return battery


async def test_no_mistyped_address_disturbs_a_run(rig, hass):
    venus = rig.venus(soc=30)
    battery = rig.entry(venus, await rig.serve({1: venus, 2: rig.venus()}))
    await battery.start()
    await battery.switch("active_balance", True)
    await until(lambda: venus.setpoint_w == 2500, MINUTE)
    other, busy, closed = [await rig.serve(rig.venus()) for _ in range(3)]
    _, client = await asyncio.open_connection(HOST, busy.port)
    neighbour, own = await rig.battery(), battery.server.port
    closed_port = closed.port
    await closed.stop()
    running, data = battery.entry.runtime_data, dict(battery.entry.data)
    for wrong, errors in (
        ({"host": "127.0.0"}, {"host": "invalid_host"}),
        ({"port": closed_port}, {"port": "busy"}),
        ({"port": busy.port}, {"port": "busy"}),
        ({"port": other.port}, {"port": "another_battery"}),
        ({"port": neighbour.server.port}, {"host": "already_set_up"}),
        ({"unit_id": 9}, {"unit_id": "answers_as_before"}),
        ({"unit_id": 2}, {"unit_id": "answers_as_before"}),
        ({"host": "localhost", "unit_id": 2}, {"unit_id": "answers_as_before"}),
        ({"transport": "rtu_over_tcp"}, {"transport": "answers_as_before"}),
    ):
        form = await move(battery, **{"port": own} | wrong)
        assert form["errors"] == errors
        assert suggested(form).items() >= wrong.items()
    client.close()
    assert (await move(battery, port=own))["reason"] == "reconfigure_successful"
    await asyncio.sleep(MINUTE)
    assert battery.entry.runtime_data is running and battery.entry.data == data
    assert (battery.phase, venus.setpoint_w) == ("approach", 2500)
    assert (battery.takes, battery.server.connections) == (1, 1)


@pytest.mark.parametrize("change", [{"host": "localhost"}, {"shared_connection": True}])
async def test_our_own_connection_does_not_block_a_change(rig, hass, change):
    battery = await rig.battery()
    done = await move(battery, port=battery.server.port, **change)
    assert done["reason"] == "reconfigure_successful"
    await asyncio.sleep(MINUTE)
    assert battery.entry.data.items() >= change.items()
    assert battery.status == "monitoring"


@pytest.mark.parametrize("after_s", [0, 5, 40])
async def test_a_protocol_that_no_longer_works_can_be_changed(rig, hass, after_s):
    venus = rig.venus("c")
    battery = rig.entry(venus, await rig.serve(venus, framing="rtu"))
    await battery.start()
    await asyncio.sleep(after_s)
    done = await move(battery, port=battery.server.port, transport="rtu_over_tcp")
    assert done["reason"] == "reconfigure_successful"
    await asyncio.sleep(MINUTE)
    assert battery.status == "monitoring"


async def test_without_a_mac_the_model_and_then_the_owner_decide(rig, hass):
    venus, other = (rig.venus(model, mac="0" * 12) for model in ("c", "e_v2"))
    battery = rig.entry(venus, await rig.serve(venus), mac=None)
    form = await move(battery, port=(await rig.serve(other)).port)
    assert form["errors"] == {"port": "another_battery"}
    form = await move(battery, port=(moved := await rig.serve(venus)).port)
    assert form["step_id"] == "same_battery"
    await answer(hass, form)
    await hass.async_block_till_done()
    assert battery.entry.data["port"] == moved.port


@pytest.mark.parametrize(
    ("shown", "fields"),
    [
        ({"soc": 80}, {}),
        ({"cells_mv": (3050,) * 16}, {}),
        ({"cells_mv": (3290,) * 15}, {"cell_count": 15}),
    ],
)
async def test_a_battery_with_other_values_is_refused(rig, shown, fields):
    venus = rig.venus(soc=50)
    battery = await watched(rig, venus, row_of(venus)._replace(**shown), **fields)
    form = await move(battery, port=battery.server.port)
    assert form["errors"] == {"host": "values_differ"}
    assert "cell_entities" in battery.entry.data and battery.writes == []


@pytest.mark.parametrize(("soc", "silent_s"), [(None, 0), (55, 0), (80, HOUR)])
async def test_values_that_do_not_tell_leave_it_to_the_owner(rig, hass, soc, silent_s):
    venus = rig.venus(soc=50)
    battery = await watched(rig, venus, row_of(venus)._replace(soc=soc))
    await asyncio.sleep(silent_s)
    form = await move(battery, port=battery.server.port)
    assert form["step_id"] == "same_battery"
    assert (await answer(hass, form))["step_id"] == "settings"


@pytest.mark.parametrize("care", ["watch", "taper"])
async def test_nothing_is_written_unless_the_taper_is_chosen(rig, hass, care):
    battery = await watched(rig, venus := rig.venus(soc=97.5))
    ratings = {"max_charge_current": 60, "max_discharge_current": 60}
    await battery.set_options("inverter", **ratings)
    await battery.switch("active_balance", True)
    form = await move(battery, port=battery.server.port)
    assert form["step_id"] == "settings" and "cell_entities" in battery.entry.data
    await answer(hass, form, care=care)
    await asyncio.sleep(MINUTE)
    await battery.restart()
    assert (battery.writes, battery.state("active_balance", "switch")) == ([], "off")
    venus.sun_w = 2500
    await until(lambda: battery.pack.full or battery.takes, HOUR, every=5)
    assert bool(battery.writes) == (care == "taper")


async def test_a_choice_that_cannot_be_stored_changes_nothing(rig, hass):
    battery = await watched(rig, rig.venus(soc=50))
    form = await move(battery, port=battery.server.port)
    await battery.unload()
    battery.file().write_text('{"version": 99, "data": {}}')
    assert (await answer(hass, form, care="watch"))["reason"] == "not_saved"
    await hass.async_block_till_done()
    assert "cell_entities" in battery.entry.data
