"""The parts of the capacity, where one of them is unknown or odd."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from custom_components.marstek_balance.lib.health.analyzer import Analyzer
from custom_components.marstek_balance.lib.health.cell_model.evidence import (
    CellEvidence,
    Month,
)
from custom_components.marstek_balance.lib.health.cell_model.fit import Capacity, Fit
from custom_components.marstek_balance.lib.health.cell_model.levelling import Bounds
from custom_components.marstek_balance.lib.health.ledger import Ledger
from custom_components.marstek_balance.lib.health.record import HealthRecord
from custom_components.marstek_balance.lib.venus.models import MODELS, VENUS_C, VENUS_E3
from custom_components.marstek_balance.panel.capacity import capacity_view
from demo.life import Life
from demo.past import live
from tests.support.publisher import simulated

NOW = datetime(2026, 6, 1, tzinfo=UTC)


def ledger(ah, **more):
    capacity = ah and Capacity(NOW, Bounds(ah - 2, ah, ah + 2))
    fit = Fit(time=NOW, imbalance=Bounds(4, 6, 8), capacity=capacity, deep=True)
    return Ledger(fit=fit, **more)


def shown(*ledgers, model=VENUS_E3, days=0):
    numbered = dict(enumerate(ledgers, 1))
    record = HealthRecord(packs=tuple(numbered), ledgers=numbered)
    report = Analyzer(model, NOW, record=record).report(NOW + timedelta(days=days))
    return capacity_view(report, len(ledgers))


def test_the_three_parts_make_up_each_packs_own_rating():
    found = shown(ledger(30), ledger(45), model=VENUS_C)
    assert (found["usable"], found["imbalance"]["value"]) == (84, 6)
    assert found["lost"] == {"low": 6, "value": 10, "high": 14}
    assert found["bar"] == {
        "ends": [84, 90, 100],
        "imbalance": [82, 86],
        "health": [86, 94],
    }


def test_a_pack_over_its_rating_has_lost_nothing_and_fits_the_bar():
    found = shown(ledger(107))
    assert (found["usable"], found["lost"]["high"]) == (101, 0)
    assert found["bar"]["ends"][1] == found["bar"]["ends"][2] < 100
    assert found["bar"]["health"][1] == 100


def test_without_a_rating_the_charge_is_in_ah_and_age_is_unknown():
    found = shown(ledger(50), model=replace(VENUS_C, rated=False))
    assert (found["unit"], found["usable"], found["lost"]) == ("Ah", 47, None)


def test_without_a_state_of_health_only_the_imbalance_is_given():
    found = shown(ledger(None))
    assert (found["usable"], found["lost"], found["months"]) == (None, None, [])
    assert found["bar"]["ends"] == [94, 100, 100]


def test_a_forgotten_imbalance_leaves_the_state_of_health():
    found = shown(ledger(90), days=100)
    assert (found["usable"], found["imbalance"]) == (90, None)


def test_nothing_measured_draws_nothing():
    assert shown(Ledger())["bar"] is None


def test_the_last_month_is_the_sensors_figure():
    months = (Month(NOW - timedelta(days=31), 46, 1), Month(NOW, 45.03, 1))
    found = shown(ledger(45.024, cells=CellEvidence(months=months)), model=VENUS_C)
    assert [each["value"] for each in found["months"]] == [92, 90]


@pytest.mark.parametrize(
    ("model", "key", "cells"), [("e_v3", "e_v3", 16), ("e_v2", "e_v1_v2", 0)]
)
def test_cells_are_drawn_only_where_single_ones_were_seen(model, key, cells):
    past = live(simulated(model, imbalance=8), Life(), NOW)
    analyzer = Analyzer(MODELS[key], NOW, record=past.memory, history=past.history)
    found = capacity_view(analyzer.report(NOW), 1)
    assert found["imbalance"] and len(found["cells"]) == cells
