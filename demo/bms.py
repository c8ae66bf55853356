"""A simulated battery as another integration would publish it, with a recorded past."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing, suppress
from dataclasses import dataclass, field
import json
from pathlib import Path
import sqlite3
import time
from typing import NoReturn

from aiohttp import ClientError
from homeassistant.util import slugify

from simulator import Venus

from .ha.api import Api, Json
from .life import CYCLE

EVERY_S = 15


@dataclass
class Bms:
    """Three entities, of which one lists the cells in an attribute."""

    name: str
    venus: Venus
    past: list[tuple[float, dict[str, Json]]] = field(default_factory=list)

    @property
    def choice(self) -> Json:
        """What an owner picks in the config flow."""
        cells, current, soc = self._states()
        return {
            "cell_entities": [cells],
            "current_entity": current,
            "soc_entity": soc,
            "capacity_ah": self.venus.build.model.capacity_ah,
        }

    def live_through_a_day(self) -> None:
        """Skip a whole cycle, and keep what would have been published."""
        for hours, sun_w, house_w in CYCLE:
            self.venus.sun_w, self.venus.house_w = sun_w, house_w
            for _ in range(round(hours * 3600 / EVERY_S)):
                self.venus.advance(EVERY_S)
                self.past.append((self.venus.time, self._states()))

    @asynccontextmanager
    async def published(self, api: Api, directory: Path) -> AsyncIterator[None]:
        """Give Home Assistant the past, and keep the entities up to date."""
        self._record_past(directory)
        await self._publish(api)
        publishing = asyncio.create_task(self._keep_publishing(api))
        try:
            yield
        finally:
            publishing.cancel()

    def _record_past(self, directory: Path) -> None:
        """Write to the recorder's database, since no API takes states of the past."""
        shift = time.time() - self.past[-1][0] - 1
        with (
            closing(
                sqlite3.connect(directory / "home-assistant_v2.db", timeout=30)
            ) as db,
            db,
        ):
            for entity_id in self._states():
                entity = db.execute(
                    "INSERT INTO states_meta (entity_id) VALUES (?)", [entity_id]
                ).lastrowid
                for at, states in self.past:
                    attributes = db.execute(
                        "INSERT INTO state_attributes (shared_attrs) VALUES (?)",
                        [json.dumps(states[entity_id]["attributes"])],
                    ).lastrowid
                    db.execute(
                        "INSERT INTO states (metadata_id, attributes_id, state,"
                        " last_updated_ts) VALUES (?, ?, ?, ?)",
                        [entity, attributes, states[entity_id]["state"], at + shift],
                    )

    async def _publish(self, api: Api) -> None:
        for entity_id, state in self._states().items():
            await api.post(f"/api/states/{entity_id}", state)

    async def _keep_publishing(self, api: Api) -> NoReturn:
        while True:
            await asyncio.sleep(EVERY_S)
            # The narrator tells if Home Assistant is down.
            with suppress(ClientError):
                await self._publish(api)

    def _states(self) -> dict[str, Json]:
        pack = self.venus.packs[0]
        volts = [
            round((each.voltage_mv + each.error_mv) / 1000, 3) for each in pack.cells
        ]
        values: dict[str, tuple[float, str, Json]] = {
            "cells": (round(max(volts) - min(volts), 3), "V", {"cell_voltages": volts}),
            "current": (round(pack.current_a, 1), "A", {}),
            "charge": (round(pack.reported_soc), "%", {}),
        }
        return {
            f"sensor.{slugify(self.name)}_bms_{key}": {
                "state": str(value),
                "attributes": more
                | {
                    "unit_of_measurement": unit,
                    "friendly_name": f"{self.name} BMS {key}",
                },
            }
            for key, (value, unit, more) in values.items()
        }
