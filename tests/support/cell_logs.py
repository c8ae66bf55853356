"""Rows of cell voltages, put through the cell model alone."""

import csv
from datetime import UTC, datetime, timedelta
import gzip

from custom_components.marstek_balance.battery.model import Model
from custom_components.marstek_balance.battery.snapshot import Pack
from custom_components.marstek_balance.health.cell_model.evidence import Evidence
from custom_components.marstek_balance.health.cell_model.fit import fit, remember
from custom_components.marstek_balance.health.cell_model.recorder import Recorder

START = datetime(2026, 1, 1, tzinfo=UTC)


def rows_of(*paths):
    """Yield the time, current, SOC, temperature and cells of logs, one after another."""
    start = 0
    for path in paths:
        with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
            for row in csv.DictReader(file):
                at = start + float(row["t_s"])
                celsius = row.get("temp_c") or row.get("max_temp_c")
                cells = tuple(int(v) for k, v in row.items() if k.startswith("cell"))
                yield (
                    at,
                    float(row["current_a"]),
                    None,
                    celsius and float(celsius),
                    cells,
                )
        start = at + 60


class Watched:
    def __init__(self, cells, pack_ah, *, extremes=False, **model):
        self.model = Model(key="log", name="LFP", cells=cells, pack_ah=pack_ah, **model)
        self.evidence = Evidence()
        self.recorder = Recorder(self.evidence)
        self._extremes = extremes

    def play(self, rows):
        for at, current, soc, celsius, cells in rows:
            pack = Pack(
                number=1,
                at=at,
                cell_count=len(cells),
                voltage=sum(cells) / 1000,
                current=current,
                max_mv=max(cells),
                min_mv=min(cells),
                soc=soc,
                temperatures=() if celsius is None else (celsius,),
                bms_version=None,
                cells_mv=() if self._extremes else cells,
                cells_at=None if self._extremes else at,
                quiet_a=(-self.model.pack_ah / 120, self.model.pack_ah / 120),
            )
            self.time = START + timedelta(seconds=at)
            self.evidence = self.recorder.record(
                self.evidence, pack, self.model, self.time
            )
        return self

    def fit(self):
        evidence = self.recorder.finish(self.evidence, self.model)
        found = fit(evidence, self.model)
        self.evidence = remember(evidence, found)
        return found
