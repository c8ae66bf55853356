"""A battery's values, published as the entities of another integration."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from simulator import OTHER_MAKES, Scatter, Venus

from .rig import DOMAIN, Battery


class Row(NamedTuple):
    seconds: float
    current: float
    cells_mv: tuple
    soc: float | None = None


def rows_of_log(table):
    return [
        Row(
            float(row["t_s"]),
            float(row["current_a"]),
            tuple(int(mv) for name, mv in row.items() if name.startswith("cell")),
            float(row["bms_soc"]) if "bms_soc" in row else None,
        )
        for row in table
    ]


def simulated(model="e_v3", **kwargs):
    usual = {"curve": OTHER_MAKES["eve"], "scatter": Scatter(), "soc": 97}
    venus = Venus(model, **usual | kwargs)
    venus.user_mode = "self_consumption"
    return venus


def rows_of(venus, seconds, every=5, *, sun_w=0, house_w=0, until=lambda pack: False):
    """Return what a BMS would report while the simulator runs."""
    venus.sun_w, venus.house_w, rows = sun_w, house_w, []
    pack, end = venus.packs[0], venus.time + seconds
    while venus.time < end and not until(pack):
        venus.advance(every)
        cells_mv = tuple(round(cell.voltage_mv + cell.error_mv) for cell in pack.cells)
        current = round(pack.cells[0].load.current_a, 1)
        rows.append(Row(venus.time, current, cells_mv, round(pack.reported_soc)))
    return rows


def rows_of_cycle(venus, every=5):
    """Return a full charge, a discharge to the reserve, and a second full charge."""
    rows = rows_of(venus, 1800, every, sun_w=1500)
    rows += rows_of(venus, 3 * 3600, every, house_w=1800)
    return rows + rows_of(venus, 3 * 3600, every, sun_w=2000)


def per_cell(name="bms_cell_voltage_{}", first=1, unit="V", slots=None, empty=0):
    def states(cells_mv):
        values = [mv / 1000 if unit == "V" else mv for mv in cells_mv]
        values += [empty] * ((slots or 0) - len(values))
        return {
            name.format(number): (value, {"unit_of_measurement": unit})
            for number, value in enumerate(values, first)
        }

    return states


def extremes(highest="max_cell_voltage", lowest="min_cell_voltage", digits=3):
    volts = {"unit_of_measurement": "V"}
    return lambda cells_mv: {
        highest: (round(max(cells_mv) / 1000, digits), volts),
        lowest: (round(min(cells_mv) / 1000, digits), volts),
    }


def flat_list(cells_mv):
    attributes = {
        "cell_voltages": [mv / 1000 for mv in cells_mv],
        "unit_of_measurement": "V",
    }
    return {
        "bms_delta_cell_voltage": ((max(cells_mv) - min(cells_mv)) / 1000, attributes)
    }


def nested_list(cells_mv):
    half = len(cells_mv) // 2
    modules = [
        {"m": 1, "v": list(cells_mv[:half])},
        {"m": 2, "v": list(cells_mv[half:])},
    ]
    mean = round(sum(cells_mv) / len(cells_mv) / 1000, 3)
    return {"bms_1_cells_average_voltage": (mean, {"cell_voltages": modules})}


@dataclass
class Style:
    """How an integration publishes."""

    cells: Callable = field(default_factory=per_cell)
    unit: str = "A"
    sign: int = 1
    every_s: float = 0
    # Between one entity and the next.
    apart_s: float = 0
    soc: bool = True

    def states(self, row):
        volts = sum(row.cells_mv) / 1000
        per_a = {"A": 1, "mA": 1000, "W": volts, "kW": volts / 1000}[self.unit]
        flow = round(self.sign * row.current * per_a, 3)
        states = self.cells(row.cells_mv) | {
            "bms_flow": (flow, {"unit_of_measurement": self.unit})
        }
        if self.soc and row.soc is not None:
            states["bms_soc"] = (row.soc, {"unit_of_measurement": "%"})
        return {f"sensor.{name}": state for name, state in states.items()}


class Publisher:
    def __init__(self, hass, style=None):
        self.hass, self.style = hass, style or Style()
        self.frozen = set()

    def show(self, row):
        for entity_id, state in self.style.states(row).items():
            self.hass.states.async_set(entity_id, *state)

    async def play(self, rows):
        style, now = self.style, self.hass.loop.time
        origin, due = now() - rows[0].seconds + 1, 0
        for row in rows:
            if row.seconds < due:
                continue
            due = row.seconds + style.every_s
            await asyncio.sleep(origin + row.seconds - now())
            for entity_id, state in style.states(row).items():
                if entity_id not in self.frozen:
                    self.hass.states.async_set(entity_id, *state)
                if style.apart_s:
                    await asyncio.sleep(style.apart_s)

    def choice(self, row):
        states = self.style.states(row)
        cells = [f"sensor.{name}" for name in self.style.cells(row.cells_mv)]
        soc = {"soc_entity": "sensor.bms_soc"} if "sensor.bms_soc" in states else {}
        return {
            "cell_entities": cells[::-1],
            "current_entity": "sensor.bms_flow",
            **soc,
        }

    async def watch(self, row, **fields):
        """Publish a first row, and set the battery up as an owner does."""
        self.show(row)
        result = await submit(self.hass, self.choice(row) | fields)
        await self.hass.async_block_till_done()
        return Battery(self.hass, None, None, result["result"])


async def submit(hass, fields, step="entities"):
    flows = hass.config_entries.flow
    flow = await flows.async_init(DOMAIN, context={"source": "user"})
    flow = await flows.async_configure(flow["flow_id"], {"next_step_id": step})
    return await flows.async_configure(flow["flow_id"], fields)
