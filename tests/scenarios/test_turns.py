"""A Venus A or D connects one pack at a time, so each sweep is full of pauses."""

from datetime import UTC, datetime

import pytest

from custom_components.marstek_balance.lib.health.analyzer import Analyzer
from custom_components.marstek_balance.lib.venus.models import MODELS
from demo.life import Life
from demo.past import live
from simulator import OTHER_MAKES, Venus

NOW = datetime(2026, 6, 1, tzinfo=UTC)


def judged(key, curve, imbalances, seed, months=1):
    """Return each pack's true imbalance, and the one that is found."""
    packs, curve = len(imbalances), OTHER_MAKES[curve]
    venus = Venus(
        key, packs=packs, soc=97, imbalance=imbalances, curve=curve, seed=seed
    )
    past = live(venus, Life(months), NOW)
    report = Analyzer(MODELS[key], NOW, None, past.memory, past.history).report(NOW)
    return [
        (pack.imbalance, report.finding(number).imbalance)
        for number, pack in enumerate(venus.packs, 1)
    ]


@pytest.mark.parametrize(
    ("curve", "imbalances", "seed"),
    [("eve", (0.5, 9, 2), 0), ("late_step", (5, 12), 1)],
)
def test_the_bounds_hold_for_packs_that_work_in_turns(curve, imbalances, seed):
    for truth, found in judged("d", curve, imbalances, seed):
        assert found.low <= truth <= found.high < truth + 6
