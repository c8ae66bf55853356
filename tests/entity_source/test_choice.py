"""Choices that are refused, choices that are doubted, and renamed entities."""

import asyncio

from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers import entity_registry as er, issue_registry as ir
import pytest

from custom_components.marstek_balance.storage.entry import setup_of
from tests.support.publisher import Publisher, Row, submit
from tests.support.rig import DOMAIN, MINUTE, Battery, until

from .devices import PLAIN, Device, bms_ble, cells, flag
from .test_flow import reconfigure, suggested

BMS = PLAIN | {
    "total voltage": (13.2, "V"),
    "state of charge": (50, "%"),
    "low soc alarm threshold": (20, "%"),
    "max charge current": (100, "A"),
    "mosfet temperature": (12, "°C"),
    "charge otp": (60, "°C"),
    "max cell temperature": (2, "°C"),
    "min cell temperature": (1, "°C"),
    "problem": flag(),
    "balancing": flag(),
}
PROBES = {
    "temperature_entity": "min cell temperature",
    "more_temperature_entities": ["max cell temperature"],
}


async def watch(device, **fields):
    done = await submit(device.hass, device.choice(**fields))
    await device.hass.async_block_till_done()
    return Battery(device.hass, None, None, done["result"])


async def store(battery, **fields):
    """Change the entry to one that the form would refuse today."""
    entries, entry = battery.hass.config_entries, battery.entry
    entries.async_update_entry(entry, data=entry.data | fields)
    await entries.async_reload(entry.entry_id)


def doubts(hass):
    return "".join(
        issue.translation_placeholders["doubts"]
        for issue in ir.async_get(hass).issues.values()
        if issue.translation_key == "doubtful_choice"
    )


@pytest.mark.parametrize(
    ("field", "value", "error"),
    [
        ("temperature_entity", "current", "not_a_temperature"),
        ("more_temperature_entities", ["charge otp", "current"], "not_a_temperature"),
        ("voltage_entity", "cell voltage 1", "not_a_pack_voltage"),
        ("voltage_entity", "state of charge", "not_a_pack_voltage"),
        ("alarm_entities", ["low soc alarm threshold"], "not_an_alarm"),
        ("alarm_entities", ["binary_sensor.nothing"], "unknown_entity"),
        ("balancer_entity", "total voltage", "not_a_balancer"),
        ("cell_count", 3, "series_misfit"),
        ("cell_count", 16, "series_misfit"),
    ],
)
async def test_a_wrong_field_is_named_and_kept(rig, hass, field, value, error):
    choice = Device(hass, BMS).choice(**{field: value})
    form = await submit(hass, choice)
    assert (form["errors"], suggested(form)) == ({field: error}, choice)


@pytest.mark.parametrize(
    ("volts", "refused"), [(2.5, True), (2.7, False), (3.6, False), (3.65, True)]
)
async def test_other_chemistries_are_refused(rig, hass, volts, refused):
    result = await submit(hass, Device(hass, PLAIN | cells(volts=volts)).choice())
    await hass.async_block_till_done()
    assert result.get("errors") == ({"cell_entities": "not_lfp"} if refused else None)


@pytest.mark.parametrize("count", [513, 100_000])
async def test_too_long_a_list_is_refused_with_the_limit(rig, hass, count):
    device = Device(hass, bms_ble(count))
    for form in (await device.form(), await submit(hass, device.choice())):
        assert list(form["errors"].values()) == ["too_many_cells"]
        assert form["description_placeholders"]["limit"] == "512"


async def test_too_many_entities_are_refused_before_they_are_looked_up(rig, hass):
    many = [f"sensor.cell_{n}" for n in range(513)]
    form = await submit(hass, Device(hass, PLAIN).choice(cell_entities=many))
    assert form["errors"] == {"cell_entities": "too_many_cells"}


@pytest.mark.parametrize("shown", [PLAIN | cells(48), bms_ble(512)])
async def test_a_long_group_is_taken_when_the_series_divides_it(rig, hass, shown):
    battery = await watch(Device(hass, shown), cell_count=16)
    assert (len(battery.entry.data["packs"]), doubts(hass)) == (1, "")


@pytest.mark.parametrize(
    ("field", "key", "why"),
    [
        ("temperature_entity", "mosfet temperature", "the electronics"),
        ("temperature_entity", "charge otp", "a setting"),
        ("temperature_entity", "max cell temperature", "min_cell_temperature"),
        ("soc_entity", "low soc alarm threshold", "a setting"),
        ("current_entity", "max charge current", "a setting"),
    ],
)
async def test_a_doubt_stands_until_it_is_mended(rig, hass, field, key, why):
    device = Device(hass, BMS)
    battery = await watch(device, **{field: key})
    assert f"`{device.ids[key]}`" in doubts(hass) and why in doubts(hass)
    await reconfigure(battery, "entities", device.choice(**PROBES))
    assert not battery.issues


async def test_a_probe_far_warmer_than_another_is_doubted(rig, hass):
    shown = {"temperature 1": (9, "°C"), "temperature 2": (7, "°C")}
    device = Device(hass, PLAIN | shown)
    await watch(device, temperature_entity="temperature 1")
    assert not doubts(hass)
    hass.states.async_set(device.ids["temperature 2"], "unavailable")
    await asyncio.sleep(61 * MINUTE)
    assert not doubts(hass)
    hass.states.async_set(device.ids["temperature 2"], -2)
    await until(lambda: "temperature_2" in doubts(hass), 61 * MINUTE, 60)


async def test_a_long_list_is_doubted_when_it_appears_after_us(rig, hass):
    device = Device(hass, bms_ble(32))
    battery = await watch(device, cell_count=16)
    for entity_id in device.ids.values():
        hass.states.async_remove(entity_id)
    await store(battery, cell_count=None)
    await asyncio.sleep(MINUTE)
    assert not doubts(hass)
    device.publish()
    await until(lambda: "more than 16 cells" in doubts(hass), 10)
    await hass.config_entries.async_remove(battery.entry.entry_id)
    await asyncio.sleep(MINUTE)
    assert not doubts(hass)


async def test_a_voltage_or_a_nested_list_settles_the_series(rig, hass):
    await watch(Device(hass, bms_ble(32)), voltage_entity="voltage")
    modules = {"cell_voltages": [{"m": m, "v": [3300] * 16} for m in (1, 2)]}
    shown = {"average cell voltage": (3.3, "V", modules), "current": (0, "A")}
    await watch(Device(hass, shown, "Tower"))
    assert not doubts(hass)


@pytest.mark.parametrize("count", [15, 32])
async def test_a_series_that_does_not_fit_is_refused_or_doubted(rig, hass, count):
    device = Device(hass, bms_ble(32))
    form = await submit(hass, device.choice(voltage_entity="voltage", cell_count=count))
    assert form["errors"] == {"cell_count": "series_misfit"}
    await store(await watch(device, voltage_entity="voltage"), cell_count=count)
    assert "does not fit" in doubts(hass)


@pytest.mark.parametrize(
    "shown",
    [
        PLAIN | cells(volts="unavailable"),
        {
            "max cell voltage": (3.3, "V"),
            "min cell voltage": (3.3, "V"),
            "current": (0, "A"),
        },
    ],
)
async def test_a_series_that_nothing_contradicts_is_believed(rig, hass, shown):
    battery = await watch(Device(hass, shown), cell_count=4)
    assert (battery.entry.data["cell_count"], doubts(hass)) == (4, "")


async def test_cells_without_numbers_keep_the_order_of_the_choice(rig, hass):
    names = [f"{side} cell voltage" for side in ("right", "middle", "left")]
    device = Device(hass, dict.fromkeys(names, (3.3, "V")) | {"current": (0, "A")})
    battery = await watch(device)
    assert battery.entry.data["packs"] == [[device.ids[name] for name in names]]


async def test_a_collapsed_cell_casts_no_doubt_on_the_series(rig, hass):
    device = Device(hass, PLAIN)
    entry = (await watch(device, cell_count=4)).entry
    hass.states.async_set(device.ids["cell voltage 4"], 0.2)
    await hass.config_entries.async_reload(entry.entry_id)
    assert not doubts(hass)


async def test_a_probe_that_appears_after_us_is_doubted(rig, hass):
    battery = await watch(Device(hass, PLAIN))
    await store(battery, temperature_entity="sensor.shed_mos_temperature")
    await asyncio.sleep(MINUTE)
    assert not doubts(hass)
    hass.states.async_set("sensor.shed_mos_temperature", 12)
    await until(lambda: "the electronics" in doubts(hass), 10)


async def reconfigure_form(battery, step):
    flows = battery.hass.config_entries.flow
    context = {"source": "reconfigure", "entry_id": battery.entry.entry_id}
    flow = await flows.async_init(DOMAIN, context=context)
    return await flows.async_configure(flow["flow_id"], {"next_step_id": step})


async def proposal_for(battery, device):
    form, flows = (
        await reconfigure_form(battery, "device"),
        device.hass.config_entries.flow,
    )
    fields = {"device_id": device.id}
    return suggested(await flows.async_configure(form["flow_id"], fields))


async def test_reconfigure_keeps_the_owners_answers(rig, hass):
    device = Device(hass, BMS | {"rated capacity": (100, "Ah")})
    answers = {"temperature_entity": "mosfet temperature", "capacity_ah": 90}
    battery = await watch(device, **answers)
    form = await reconfigure_form(battery, "entities")
    assert suggested(form) == device.choice(**answers)
    assert await proposal_for(battery, device) == device.choice(
        **PROBES,
        capacity_ah=90,
        soc_entity="state of charge",
        voltage_entity="total voltage",
        alarm_entities=["problem"],
        balancer_entity="balancing",
    )


async def test_a_new_proposal_keeps_what_only_the_same_device_lacks(rig, hass):
    device, other = Device(hass, cells()), Device(hass, PLAIN, "Other")
    hass.states.async_set("sensor.shunt", 0, {"unit_of_measurement": "A"})
    answers = {"current_entity": "sensor.shunt", "capacity_ah": 90}
    battery = await watch(device, **answers)
    assert await proposal_for(battery, device) == device.choice(**answers)
    assert await proposal_for(battery, other) == other.choice(**answers)


async def test_an_answer_gives_way_only_if_its_device_is_replaced(rig, hass):
    shown = PLAIN | {"soc": (50, "%"), "shunt soc": (51, "%")}
    device, other = Device(hass, shown), Device(hass, shown, "Other")
    answers = {"capacity_ah": 90, "cell_count": 4}
    battery = await watch(device, soc_entity="shunt soc", **answers)
    for picked, soc in ((device, "shunt soc"), (other, "soc")):
        proposal = await proposal_for(battery, picked)
        assert proposal == picked.choice(soc_entity=soc, **answers)


@pytest.mark.parametrize(("typed", "used"), [(280, 280), (110, 110), (None, 95)])
async def test_a_new_capacity_takes_effect(rig, hass, typed, used):
    device = Device(hass, PLAIN)
    battery = await watch(device, capacity_ah=100)
    await battery.set_options("watching", current_sign="charge_positive")
    battery.entry.runtime_data.view.memory.learnt.capacity_ah = 95
    capacity = {"capacity_ah": typed} if typed else {}
    await reconfigure(battery, "entities", device.choice(**capacity))
    await asyncio.sleep(MINUTE)
    model = battery.entry.runtime_data.view.model
    assert (model.pack_ah, model.rated) == (used, typed is not None)
    assert battery.entry.options["current_sign"] == "charge_positive"


@pytest.mark.parametrize("volts", [3.3, "unavailable"])
@pytest.mark.parametrize("missing", [1, 7, 16])
async def test_a_cell_that_was_left_out_is_named(rig, hass, missing, volts):
    device = Device(hass, PLAIN | cells(16, volts=volts))
    choice = device.choice()
    choice["cell_entities"].remove(left := device.ids[f"cell voltage {missing}"])
    for typed in (choice, choice | {"cell_count": 16}):
        form = await submit(hass, typed)
        assert form["errors"] == {"cell_entities": "cell_missing"}
        assert form["description_placeholders"]["entity"] == left
        assert suggested(form) == typed


async def test_a_cell_without_a_device_is_missed_too(rig, hass):
    publisher, row = Publisher(hass), Row(0, 0, (3300,) * 16)
    publisher.show(row)
    form = await submit(hass, publisher.choice(Row(0, 0, row.cells_mv[1:])))
    assert form["description_placeholders"]["entity"] == "sensor.bms_cell_voltage_16"


@pytest.mark.parametrize(
    ("rest", "fields"),
    [
        (cells(24, volts=0), {}),
        (cells(24, volts="unavailable"), {}),
        (cells(16, "pack 2 cell voltage {}"), {}),
        (cells(32), {"cell_count": 16}),
    ],
    ids=["empty_slots", "silent_slots", "another_pack", "counted"],
)
async def test_what_is_no_cell_of_the_pack_is_not_missed(rig, hass, rest, fields):
    device = Device(hass, PLAIN | rest | cells(16))
    battery = await watch(device, cell_entities=list(cells(16)), **fields)
    assert len(battery.entry.data["cell_entities"]) == 16


@pytest.mark.parametrize("apart_s", [None, 0, 0.1, 0.5])
async def test_all_entities_renamed_at_once_are_followed(rig, hass, apart_s):
    others = {"soc": (50, "%"), "temperature": (20, "°C")}
    device = Device(hass, PLAIN | cells(16) | others)
    battery = await watch(device, soc_entity="soc", temperature_entity="temperature")
    for key, old in device.ids.items():
        new = device.ids[key] = old.replace("bms", "shed")
        state = hass.states.get(old)
        er.async_get(hass).async_update_entity(old, new_entity_id=new)
        hass.states.async_remove(old)
        hass.states.async_set(new, state.state, state.attributes)
        if apart_s is not None:
            await asyncio.sleep(apart_s)
    await hass.async_block_till_done()
    assert set(setup_of(battery.entry.data).entities) == set(device.ids.values())
    hass.states.async_set(device.ids["cell voltage 16"], 3.31)
    await until(lambda: battery.state("live_cell_delta") == "10", 2 * MINUTE)


async def test_a_rename_reloads_neither_another_entry_nor_an_unloaded_one(rig, hass):
    device, entries = Device(hass, PLAIN), hass.config_entries
    entry = (await watch(device)).entry
    other = (await watch(Device(hass, PLAIN, "Other"))).entry
    running = other.runtime_data
    await entries.async_unload(entry.entry_id)
    er.async_get(hass).async_update_entity(
        device.ids["current"], new_entity_id="sensor.shunt"
    )
    await hass.async_block_till_done()
    assert entry.data["current_entity"] == "sensor.shunt"
    assert entry.state is ConfigEntryState.NOT_LOADED
    assert other.runtime_data is running
