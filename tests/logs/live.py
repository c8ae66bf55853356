"""A plain table, published as entities to a battery that is watched live."""

import asyncio
import csv
from datetime import datetime
import gzip

import pytest

from tests.support.publisher import submit
from tests.support.rig import Battery

from .command import answer, figures

UNITS = {"a": "A", "mv": "mV", "v": "V", "c": "°C"}


def rows_in(path):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        return list(csv.DictReader(file))


def seconds_of(row):
    if "t_s" in row:
        return float(row["t_s"])
    return datetime.fromisoformat(f"{row['time']}Z").timestamp()


async def watch(hass, rows, capacity_ah):
    def entities(*words):
        names = [name for name in rows[0] if "unloaded" not in name]
        return [f"sensor.{n}" for n in names if any(word in n for word in words)]

    def show(row):
        for entity_id in entities("cell", "current", "soc", "temp"):
            unit = UNITS.get(entity_id.rpartition("_")[2], "%")
            state = row[entity_id.removeprefix("sensor.")]
            hass.states.async_set(entity_id, state, {"unit_of_measurement": unit})

    fields = {
        "cell_entities": entities("cell"),
        "current_entity": "sensor.current_a",
        "capacity_ah": capacity_ah,
    }
    for key, word in (("soc_entity", "soc"), ("temperature_entity", "temp")):
        if found := entities(word):
            fields[key] = found[0]
    show(rows[0])
    result = await submit(hass, fields)
    assert result["type"] == "create_entry", result
    await hass.async_block_till_done()
    # The order of a row and a poll in the same instant would be left to chance.
    origin = hass.loop.time() - seconds_of(rows[0]) + 0.001
    for row in rows[1:]:
        await asyncio.sleep(origin + seconds_of(row) - hass.loop.time())
        show(row)
    await asyncio.sleep(21)
    battery = Battery(hass, None, None, result["result"])
    # As the end of a file does, this closes the discharge that is under way.
    await battery.reload()
    return battery


async def compare(hass, path, capacity_ah):
    """Check the command against the integration, and return the greatest difference."""
    found = await hass.async_add_executor_job(
        lambda: answer(path, capacity_ah=capacity_ah)
    )
    rows = [
        row for row in rows_in(path) if row.get("pack", "None") == str(found["pack"])
    ]
    battery = await watch(hass, rows or rows_in(path), capacity_ah)
    shown = []
    for key in ("imbalance", "state_of_health"):
        state, bounds = battery.state(key), battery.attributes(key)
        known = state not in ("unknown", "unavailable")
        shown += [float(state), bounds["low"]] if known else [None, None]
        shown.append(bounds.get("high"))
    said = [found["advice"], found["cell"], *figures(found)]
    live = [battery.state("advice"), battery.attributes("advice").get("cell"), *shown]
    assert said == pytest.approx(live, abs=0.101), (said, live)
    pairs = zip(figures(found), shown, strict=True)
    return found, max((abs(a - b) for a, b in pairs if a is not None), default=0)
