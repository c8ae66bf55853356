"""Setting up a battery from entities, and moving it to Modbus."""

from homeassistant.helpers import device_registry as dr, entity_registry as er
import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry

from tests.support.publisher import Publisher, Row, Style, per_cell, submit
from tests.support.rig import DOMAIN, Battery

from .test_shapes import full_charge

ROW = Row(0, 0, (3300, 3301, 3302, 3303), 50)
OTHERS = {
    "battery_voltage": "V",
    "delta_cell_voltage": "V",
    "cell_request_charge_voltage": "V",
    "balancing_current": "A",
    "max_charge_current": "A",
    "battery_current": "A",
    "ac_power": "W",
    "battery_power": "W",
    "battery_soc": "%",
    "state_of_health": "%",
    "mos_temperature": "°C",
    "max_cell_temperature": "°C",
    "max_cell_voltage": "V",
    "min_cell_voltage": "V",
}


def device(hass, units, name="Delta Max", *, disabled=False, object_id=None):
    entry = MockConfigEntry(domain="bms")
    entry.add_to_hass(hass)
    made = dr.async_get(hass).async_get_or_create(
        config_entry_id=entry.entry_id, identifiers={("bms", name)}, name=name
    )
    ids = {
        key: er.async_get(hass)
        .async_get_or_create(
            "sensor",
            "bms",
            f"{entry.entry_id}_{key}",
            device_id=made.id,
            config_entry=entry,
            suggested_object_id=object_id or f"{name} {key}",
            unit_of_measurement=unit,
            disabled_by=er.RegistryEntryDisabler.INTEGRATION if disabled else None,
        )
        .entity_id
        for key, unit in units.items()
    }
    return made.id, ids


def suggested(form):
    marked = [key for key in form["data_schema"].schema if key.description]
    return {str(key): key.description["suggested_value"] for key in marked}


@pytest.mark.parametrize("object_id", [None, "voltage"])
async def test_a_devices_entities_are_proposed_and_enabled(rig, hass, object_id):
    cells = [f"battery_1_cell_{n}_voltage" for n in range(1, 14)]
    units = OTHERS | dict.fromkeys(sorted(cells), "V")
    device_id, ids = device(hass, units, "Bank", disabled=True, object_id=object_id)
    form = await submit(hass, {"device_id": device_id}, "device")
    assert suggested(form) == {
        "cell_entities": [ids[key] for key in cells],
        "current_entity": ids["battery_current"],
        "soc_entity": ids["battery_soc"],
        "temperature_entity": ids["max_cell_temperature"],
    }
    flows = hass.config_entries.flow
    offer = await flows.async_configure(form["flow_id"], suggested(form))
    assert offer["description_placeholders"] == {"count": "16"}
    done = await flows.async_configure(form["flow_id"], {})
    await hass.async_block_till_done()
    enabled = [e for e in ids.values() if not er.async_get(hass).async_get(e).disabled]
    assert (done["title"], len(enabled)) == ("Bank cells", 16)
    battery = Battery(hass, None, None, done["result"])
    await battery.until_status("unreachable")


async def test_extremes_for_each_pack_go_before_those_of_the_first(rig, hass):
    keys = [f"{end}_cell_voltage_pack_{n}" for n in (1, 2) for end in ("min", "max")]
    device_id, ids = device(hass, OTHERS | dict.fromkeys(keys, "V"))
    proposal = suggested(await submit(hass, {"device_id": device_id}, "device"))
    assert proposal["cell_entities"] == [ids[key] for key in keys]
    assert proposal["current_entity"] == ids["battery_power"]


async def test_a_device_without_cells_is_refused(rig, hass):
    device_id, _ = device(hass, {"battery_voltage": "V"})
    form = await submit(hass, {"device_id": device_id}, "device")
    assert form["errors"] == {"device_id": "no_cells"}
    assert suggested(form) == {"device_id": device_id}


async def test_our_own_devices_are_not_offered(rig, hass):
    await rig.battery()
    flows = hass.config_entries.flow

    async def ask_for_a_device():
        flow = await flows.async_init(DOMAIN, context={"source": "user"})
        return await flows.async_configure(flow["flow_id"], {"next_step_id": "device"})

    assert (await ask_for_a_device())["step_id"] == "entities"
    device(hass, OTHERS)
    picker = (await ask_for_a_device())["data_schema"].schema["device_id"]
    assert picker.config["entity"] == [{"domain": ["sensor"], "integration": "bms"}]


@pytest.mark.parametrize(
    ("cells_mv", "wrong", "error"),
    [
        ((4010, 4012, 4011), {}, "not_lfp"),
        ((2300, 2310, 2305), {}, "not_lfp"),
        ((3300, 3300, 53200), {}, "pack_voltage"),
        ((3300, 3300, 409600), {}, "pack_voltage"),
        ((3300,), {}, "cell_count"),
        ((3300, 3300), {}, "cell_count"),
        ((3300, 3300, 0, 0), {}, "cell_count"),
        ((3300,) * 33, {}, "cell_count"),
        (ROW.cells_mv, {"current_entity": "sensor.bms_soc"}, "not_a_current"),
        (ROW.cells_mv, {"soc_entity": "sensor.bms_flow"}, "not_a_soc"),
        (ROW.cells_mv, {"cell_entities": ["sensor.bms_soc"]}, "not_a_voltage"),
        (ROW.cells_mv, {"cell_entities": ["sensor.nothing"]}, "unknown_entity"),
    ],
)
async def test_a_wrong_choice_is_explained_and_kept(rig, hass, cells_mv, wrong, error):
    publisher, row = Publisher(hass), ROW._replace(cells_mv=cells_mv)
    publisher.show(row)
    form = await submit(hass, choice := publisher.choice(row) | wrong)
    assert list(form["errors"].values()) == [error]
    assert suggested(form) == choice


async def test_cells_are_watched_once_and_never_our_own(rig, hass):
    publisher = Publisher(hass)
    battery = await publisher.watch(ROW)
    form = await submit(hass, publisher.choice(ROW))
    assert form["errors"] == {"cell_entities": "already_watched"}
    ours = [battery.entity_id(f"{end}_cell_voltage") for end in ("max", "min")]
    form = await submit(hass, publisher.choice(ROW) | {"cell_entities": ours})
    assert form["errors"] == {"cell_entities": "own_entity"}
    await hass.config_entries.async_remove(battery.entry.entry_id)
    assert battery.disk() == {}


async def reconfigure(battery, step, *answers):
    flows = battery.hass.config_entries.flow
    flow = await flows.async_init(
        battery.entry.domain,
        context={"source": "reconfigure", "entry_id": battery.entry.entry_id},
    )
    await flows.async_configure(flow["flow_id"], {"next_step_id": step})
    for fields in answers:
        result = await flows.async_configure(flow["flow_id"], fields)
    await battery.hass.async_block_till_done()
    return result["reason"]


async def test_other_entities_can_be_chosen_later(rig, hass):
    battery = await Publisher(hass).watch(ROW)
    other, row = (
        Publisher(hass, Style(per_cell("new_{}"))),
        Row(0, 0, (3300, 3310, 3320)),
    )
    other.show(row)
    assert (
        await reconfigure(battery, "entities", other.choice(row))
        == "reconfigure_successful"
    )
    assert battery.number("live_cell_delta") == 20


async def test_a_watched_venus_moves_to_modbus_with_its_entities_and_readings(
    rig, hass
):
    rows, publisher = full_charge(), Publisher(hass, Style(every_s=10))
    battery = await publisher.watch(rows[0], capacity_ah=100)
    await publisher.play(rows)
    delta, before = battery.state("cell_delta"), set(er.async_get(hass).entities)
    venus = rig.venus(soc=50)
    address = {"host": "127.0.0.1", "port": (await rig.serve(venus)).port}
    for entity_id in publisher.style.states(rows[0]):
        hass.states.async_set(entity_id, "unavailable")
    done = await reconfigure(battery, "network", address, {}, {})
    assert done == "reconfigure_successful"
    await battery.until_status("monitoring")
    assert (battery.state("cell_delta"), battery.number("state_of_charge")) == (
        delta,
        50,
    )
    assert battery.state("active_balance", "switch") == "off"
    assert all(
        hass.states.get(e).state != "unavailable" for e in before if hass.states.get(e)
    )
    assert (await submit(hass, address, "network"))["reason"] == "already_configured"
    assert len(hass.config_entries.async_entries(DOMAIN)) == 1


async def test_settings_are_no_cells_and_one_packs_current_is_no_total(rig, hass):
    one = {f"cell_voltage_{n}": "V" for n in range(1, 5)} | {
        "min_voltage_cell": None,
        "max_voltage_cell": None,
        "cell_voltage_overvoltage_recovery": "V",
        "current": "A",
    }
    units = {f"bms{n}_{key}": unit for n in (0, 1) for key, unit in one.items()}
    device_id, _ = device(hass, units, "Bank")
    found = suggested(await submit(hass, {"device_id": device_id}, "device"))
    assert (len(found["cell_entities"]), found.get("current_entity")) == (8, None)
