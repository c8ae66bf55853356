"""What is proposed for the devices of other integrations."""

from homeassistant.const import EntityCategory
import pytest

from .devices import PLAIN, Device, Shown, bms_ble, cells, flag, measured
from .test_flow import suggested


def probes(proposal):
    first = [proposal["temperature_entity"]] if "temperature_entity" in proposal else []
    return first + proposal.get("more_temperature_entities", [])


async def test_a_jk_gives_its_measurements_and_none_of_its_settings(rig, hass):
    jk = cells(16) | {
        "cell voltage overvoltage protection": (3.65, "V"),
        "total voltage": (52.8, "V"),
        "total voltage overvoltage protection": (52.8, "V"),
        "current": (0, "A"),
        "balancing current": (0, "A"),
        "charging overcurrent protection": (100, "A"),
        "Low SOC alarm threshold": (20, "%"),
        "state of charge": (50, "%"),
        "power tube temperature": (12, "°C"),
        "temperature sensor 1": (-4, "°C"),
        "temperature sensor 2": (-3, "°C"),
        "temperature sensor 3": (-200, "°C"),
        "temperature sensor 4": ("unknown", "°C"),
        "battery overtemperature recovery": (100, "°C"),
        "errors": ("",),
        "errors bitmask": (0,),
        "balancing": flag(),
        "balancing switch": flag("on"),
        "balancer": Shown("on", domain="switch"),
        "capacity remaining": (140, "Ah"),
        "total charging cycle capacity": (9000, "Ah"),
        "full charge capacity": (280, "Ah"),
    }
    device = Device(hass, jk)
    assert await device.proposal() == {
        "cell_entities": list(cells(16)),
        "current_entity": "current",
        "soc_entity": "state of charge",
        "temperature_entity": "temperature sensor 1",
        "more_temperature_entities": ["temperature sensor 2"],
        "voltage_entity": "total voltage",
        "alarm_entities": ["errors"],
        "balancer_entity": "balancing",
        "capacity_ah": 280,
    }
    form = await device.form()
    flows = hass.config_entries.flow
    done = await flows.async_configure(form["flow_id"], suggested(form))
    await hass.async_block_till_done()
    assert suggested(form).items() <= done["data"].items()


@pytest.mark.parametrize(
    "name",
    [
        "mosfet temperature",
        "MOS1 temp",
        "bms_mosTemp",
        "battery board temperature",
        "PCB temperature",
        "ambient temperature",
        "environment temperature",
        "battery internal temperature",
        "inverter temperature",
        "heatsink temperature",
        "Umgebungstemperatur",
        "Gehäusetemperatur",
        "power stage temperature",
        "Übertemperatur",
        "charge OTP",
        "discharge UTPR",
        "cell under temperature protection",
        "max charge temperature",
        "cell temperature difference",
    ],
)
async def test_what_is_no_cell_probe_is_not_proposed_even_if_alone(rig, hass, name):
    assert probes(await Device(hass, PLAIN | {name: (12, "°C")}).proposal()) == []


@pytest.mark.parametrize(
    ("names", "wanted"),
    [
        (["max cell temperature", "min cell temperature", "temperature"], [1, 0]),
        (["max cell temperature", "battery temperature"], [1, 0]),
        (["temperature 10", "temperature 2", "average temperature"], [1, 0]),
        (["mosfet temperature 1", "mosfet temperature 2"], []),
        (["inverter battery temperature"], [0]),
    ],
)
async def test_the_coldest_and_the_warmest_are_covered(rig, hass, names, wanted):
    device = Device(hass, PLAIN | dict.fromkeys(names, (12, "°C")))
    assert probes(await device.proposal()) == [names[n] for n in wanted]


@pytest.mark.parametrize("unit", ["\u02daC", "\u2103", "°F"])
async def test_any_spelling_of_degrees_is_a_temperature(rig, hass, unit):
    shown = {"battery temperature 1": (20, unit), "battery temperature 2": (-40, unit)}
    proposal = await Device(hass, PLAIN | shown).proposal()
    assert probes(proposal) == ["battery temperature 1"]


@pytest.mark.parametrize(
    "naming", [{"name": "Inverter Max"}, {"prefix": "solar board"}]
)
async def test_a_devices_name_says_nothing_of_its_entities(rig, hass, naming):
    device = Device(hass, PLAIN | {"temperature": (9, "°C")}, **naming)
    proposal = await device.proposal()
    assert (proposal["current_entity"], probes(proposal)) == (
        "current",
        ["temperature"],
    )


@pytest.mark.parametrize(
    "setting",
    [
        lambda unit: Shown(20, unit),
        lambda unit: measured(20, unit)._replace(domain="number"),
        lambda unit: measured(20, unit)._replace(category=EntityCategory.CONFIG),
    ],
    ids=["no state class", "number", "config"],
)
async def test_a_setting_with_a_harmless_name_is_passed_over(rig, hass, setting):
    shown = {
        "soc": setting("%"),
        "present state of charge": measured(50, "%"),
        "temperature": setting("°C"),
        "present temperature": measured(5, "°C"),
    }
    proposal = await Device(hass, PLAIN | shown).proposal()
    assert proposal["soc_entity"] == "present state of charge"
    assert probes(proposal) == ["present temperature"]


async def test_an_omnibattery_gives_the_cells_power_and_its_capacity(rig, hass):
    shown = {
        "max_cell_voltage": (3.31, "V"),
        "min_cell_voltage": (3.29, "V"),
        "battery_voltage": (52.8, "V"),
        "ac_voltage": (231, "V"),
        "battery_power": (0, "W"),
        "battery_cell_power": (0, "W"),
        "internal_temperature": (30, "°C"),
        "fault_status": (0,),
        "alarm_status": (0,),
        "balancing_mode": (0,),
        "battery_total_energy": (5.12, "kWh"),
        "total_charging_energy": (300, "kWh"),
    }
    assert await Device(hass, shown).proposal() == {
        "cell_entities": ["max_cell_voltage", "min_cell_voltage"],
        "current_entity": "battery_cell_power",
        "voltage_entity": "battery_voltage",
        "alarm_entities": ["fault_status", "alarm_status"],
        "capacity_ah": 100,
        "cell_count": 16,
    }


async def test_warnings_and_single_cells_balancers_are_not_offered(rig, hass):
    shown = {f"cell balancing {n}": flag() for n in range(1, 5)} | {
        "warnings": ("",),
        "low soc warning": flag(device_class="problem"),
        "low soc alarm": flag(),
        "faults": ("",),
        "error count": (3,),
        "balancer status": (0,),
        "full capacity": (97, "Ah"),
        "design capacity": (100_000, "mAh"),
    }
    proposal = await Device(hass, PLAIN | shown).proposal()
    assert proposal["alarm_entities"] == ["faults"]
    assert proposal["balancer_entity"] == "balancer status"
    assert proposal["capacity_ah"] == 100


@pytest.mark.parametrize(
    ("shown", "in_series"),
    [
        (bms_ble(32), 16),
        (bms_ble(48, "unknown", pack_voltage=[52.8, 52.7, 52.9]), 16),
        (bms_ble(30, 49.5), 15),
        (bms_ble(24, 79.2), 24),
        (bms_ble(16, 26.4), 8),
        (bms_ble(16), None),
    ],
)
async def test_the_voltage_tells_the_cells_in_series(rig, hass, shown, in_series):
    device = Device(hass, shown | {"problem": flag(), "balancer": flag()})
    proposal = await device.proposal()
    assert proposal["cell_entities"] == ["delta cell voltage"]
    assert proposal.get("cell_count") == in_series
    assert proposal["alarm_entities"] == ["problem"]


@pytest.mark.parametrize("volts", ["unknown", 230])
async def test_the_owner_is_asked_when_nothing_tells_the_series(rig, hass, volts):
    form = await Device(hass, bms_ble(32, volts)).form()
    assert "cell_count" not in suggested(form)
    flows, fields = hass.config_entries.flow, suggested(form)
    asked = await flows.async_configure(form["flow_id"], fields)
    assert asked["errors"] == {"cell_count": "series_unknown"}
    done = await flows.async_configure(form["flow_id"], fields | {"cell_count": 16})
    await hass.async_block_till_done()
    assert done["data"]["cell_count"] == 16


async def test_child_devices_are_packs_whose_capacities_add_up(rig, hass):
    hub = Device(hass, {"battery current": (0, "A")}, "ESP")
    pack = PLAIN | {"nominal capacity": (100, "Ah"), "temperature 1": (9, "°C")}
    children = [Device(hass, pack, name, parent=hub) for name in ("Left", "Right")]
    proposal = await hub.proposal()
    assert len(proposal["cell_entities"]) == 8
    assert proposal["current_entity"] == "battery current"
    assert proposal["capacity_ah"] == 200
    assert probes(proposal) == [child.ids["temperature 1"] for child in children]


async def test_cells_with_german_names_are_found(rig, hass):
    shown = cells(4, "Zelle {} Spannung")
    proposal = await Device(hass, shown | {"Strom": (0, "A")}).proposal()
    assert proposal == {"cell_entities": list(shown), "current_entity": "Strom"}
