"""Imitations of the devices that other integrations register."""

from typing import NamedTuple

from homeassistant.helpers import device_registry as dr, entity_registry as er
from pytest_homeassistant_custom_component.common import MockConfigEntry

from tests.support.publisher import submit

from .test_flow import suggested


class Shown(NamedTuple):
    state: object
    unit: str | None = None
    attributes: dict | None = None
    domain: str = "sensor"
    category: str | None = None


def flag(state="off", **attributes):
    return Shown(state, None, attributes, "binary_sensor")


def measured(state, unit):
    return Shown(state, unit, {"state_class": "measurement"})


def cells(count=4, name="cell voltage {}", volts=3.3):
    return {name.format(n): (volts, "V") for n in range(1, count + 1)}


PLAIN = cells() | {"current": (0, "A")}


def bms_ble(count, volts=52.8, **of_voltage):
    return {
        "delta cell voltage": (0, "V", {"cell_voltages": [3.3] * count}),
        "voltage": (volts, "V", of_voltage),
        "current": (0, "A", {"pack_current": [2.5, 3.0, 3.5]}),
        "cycles": (3, None, {"pack_cycles": [2, 3, 4]}),
        "temperature": (3, "°C", {"temperature_sensors": [2.5, 3.0, 3.5]}),
        "battery level": (50, "%"),
    }


class Device:
    def __init__(self, hass, entities, name="BMS", *, parent=None, prefix=None):
        self.hass, self.entities, self.ids = hass, entities, {}
        self.entry = parent.entry if parent else MockConfigEntry(domain="bms")
        fields = {
            "config_entry_id": self.entry.entry_id,
            "identifiers": {("bms", name)},
            "name": name,
        }
        devices = dr.async_get(hass)
        if parent:
            made = devices.async_get_or_create_child(
                **fields, parent_device_id=parent.id
            )
        else:
            self.entry.add_to_hass(hass)
            made = devices.async_get_or_create(**fields)
        self.id = made.id
        for key, values in entities.items():
            shown = Shown(*values)
            entry = er.async_get(hass).async_get_or_create(
                shown.domain,
                "bms",
                f"{made.id}-{key}",
                device_id=made.id,
                config_entry=self.entry,
                suggested_object_id=f"{prefix or name} {key}",
                unit_of_measurement=shown.unit,
                entity_category=shown.category,
            )
            self.ids[key] = entry.entity_id
        self.publish()

    def publish(self):
        for key, values in self.entities.items():
            shown = Shown(*values)
            unit = {"unit_of_measurement": shown.unit} if shown.unit else {}
            attributes = unit | (shown.attributes or {})
            self.hass.states.async_set(self.ids[key], shown.state, attributes)

    def form(self):
        return submit(self.hass, {"device_id": self.id}, "device")

    async def proposal(self):
        """Return the proposed fields, with keys in place of entity ids."""
        return self.as_keys(suggested(await self.form()))

    def as_keys(self, fields):
        return _swapped(fields, {name: key for key, name in self.ids.items()})

    def choice(self, **fields):
        chosen = [key for key in self.ids if "cell voltage" in key]
        usual = {"cell_entities": chosen, "current_entity": "current"}
        return _swapped(usual | fields, self.ids)


def _swapped(fields, names):
    return {
        field: [names.get(each, each) for each in value]
        if isinstance(value, list)
        else names.get(value, value)
        for field, value in fields.items()
    }
