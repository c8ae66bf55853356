"""How a simulated site appears in Home Assistant, and what its owner has entered."""

from typing import NamedTuple

from simulator.site import Setting, Shape

CURRENT, SOC = "sensor.bms_current", "sensor.bms_soc"
TEMPERATURE = "sensor.bms_cell_temperature"
VOLTAGE_STEP = 0.1
VOLTS = {"unit_of_measurement": "V"}
ATTRIBUTES = {
    CURRENT: {"unit_of_measurement": "A"},
    TEMPERATURE: {"unit_of_measurement": "°C"},
    SOC: {"unit_of_measurement": "%"},
}


class Target(NamedTuple):
    """One of the inverter's settings. It starts at the safe value."""

    safe: float
    least: float
    most: float
    step: float


def targets(day):
    cells = day.pack.cells
    return {
        Setting.CHARGE_A: Target(0, 0, 400, 1),
        Setting.DISCHARGE_A: Target(round(0.02 * day.pack.capacity_ah), 0, 400, 1),
        Setting.CHARGE_V: Target(
            round(3.2 * cells, 1), 2.5 * cells, 4 * cells, VOLTAGE_STEP
        ),
    }


def safe_settings(day):
    return {setting: target.safe for setting, target in targets(day).items()}


def options(day):
    return {
        "max_charge_current": day.max_charge_a,
        "max_discharge_current": day.max_discharge_a,
    }


def cell_entities(day):
    if day.bms.shape is Shape.LIST:
        return ["sensor.bms_delta_cell_voltage"]
    if day.bms.shape is Shape.EXTREMES:
        return ["sensor.max_cell_voltage", "sensor.min_cell_voltage"]
    return [f"sensor.bms_cell_voltage_{n + 1}" for n in range(day.pack.cells)]


def choice(day):
    """Return the fields of the set-up form."""
    fields = {
        "cell_entities": cell_entities(day),
        "current_entity": CURRENT,
        "temperature_entity": TEMPERATURE,
        "capacity_ah": day.pack.capacity_ah,
        "cell_count": day.pack.cells,
    }
    return fields if day.bms.soc_error is None else fields | {"soc_entity": SOC}


def layout(day):
    """Return the config entry's data."""
    return choice(day) | {"shape": day.bms.shape.value, "packs": [cell_entities(day)]}


class Feed:
    """Turns reports into changes of state. Home Assistant passes on nothing else."""

    def __init__(self, day):
        self._shape, self._cells = day.bms.shape, cell_entities(day)
        self._others = [CURRENT, TEMPERATURE, SOC][: 2 + ("soc_entity" in choice(day))]
        self._shown = {}

    def changes(self, report):
        """Return the entity id, state and attributes of each entity that changes."""
        shown, changes = self._shown, []
        if report is None:
            gone = [
                (entity_id, "unavailable", ATTRIBUTES.get(entity_id, VOLTS))
                for entity_id in shown
            ]
            shown.clear()
            return gone
        values = report.cells_mv
        if self._shape is Shape.LIST:
            values = [values]
        elif self._shape is Shape.EXTREMES:
            values = [max(values), min(values)]
        for entity_id, mv in zip(self._cells, values, strict=True):
            if shown.get(entity_id) != mv:
                shown[entity_id] = mv
                if self._shape is Shape.LIST:
                    listed = VOLTS | {"cell_voltages": [each / 1000 for each in mv]}
                    changes.append((entity_id, str((max(mv) - min(mv)) / 1000), listed))
                else:
                    changes.append((entity_id, str(mv / 1000), VOLTS))
        for entity_id, value in zip(self._others, report[1:], strict=False):
            if shown.get(entity_id) != value:
                shown[entity_id] = value
                changes.append((entity_id, str(value), ATTRIBUTES[entity_id]))
        return changes
