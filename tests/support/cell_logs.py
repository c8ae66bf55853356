"""Rows of cell voltages, put through the analyzer."""

import csv
from datetime import timedelta
import gzip

from custom_components.marstek_balance.lib.battery.model import Model
from custom_components.marstek_balance.lib.battery.snapshot import Pack, Snapshot
from custom_components.marstek_balance.lib.health.analyzer import Analyzer

from .clock import START


def rows_of(*paths):
    """Yield the time, current, SOC, temperature and cells of one log after another."""
    start = 0
    for path in paths:
        with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
            for row in csv.DictReader(file):
                at, current = start + float(row["t_s"]), float(row["current_a"])
                celsius = row.get("temp_c") or row.get("max_temp_c")
                cells = tuple(int(v) for k, v in row.items() if k.startswith("cell"))
                yield at, current, None, celsius and float(celsius), cells
        start = at + 60


class Watched:
    def __init__(self, cells, pack_ah, *, extremes=False, **model):
        self.model = Model(
            key="log",
            name="LFP",
            cells=cells,
            pack_ah=pack_ah,
            reports_cells=not extremes,
            polled=False,
            bleeds_from_mv=None,
            **model,
        )
        self.analyzer, self.time, self._at = Analyzer(self.model, START), START, 0

    @property
    def ledger(self):
        return self.analyzer.record.ledgers[1]

    def play(self, rows):
        for row in rows:
            self.time = START + timedelta(seconds=row[0])
            packs = (self.pack(*row),)
            snapshot = Snapshot.of_packs(row[0], self.model, packs, close=True)
            self.analyzer.take(snapshot, self.time)
        return self

    def report(self):
        return self.analyzer.report(self.time)

    def last_report(self):
        self.analyzer.stop(self.time)
        return self.report()

    def pack(self, at, current, soc, celsius, cells):
        single, ah = self.model.reports_cells, self.model.pack_ah
        period_s, self._at = min(at - self._at, 600), at
        return Pack(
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
            cells_mv=cells if single else (),
            cells_at=at if single else None,
            period_s=period_s,
            quiet_a=(-0.02 * ah, 0.005 * ah),
            most_a=3 * ah,
        )
