"""Which turns of the advice the owner is told of."""

import pytest

from custom_components.marstek_balance.lib.health.alerts import Alert, follow_findings
from custom_components.marstek_balance.lib.health.cell_model.evidence import (
    Cause,
    Suspect,
)
from custom_components.marstek_balance.lib.health.imbalance import Imbalance
from custom_components.marstek_balance.lib.health.verdict import (
    Evidence,
    Finding,
    Verdict,
)

LEVEL = Finding(Verdict.BALANCED, Evidence.SMALL_IMBALANCE, Imbalance(0, 1, 2))
UNKNOWN = Finding(Verdict.TOO_LITTLE_EVIDENCE, Evidence.HIGH_DELTAS, Imbalance())


def uneven(percent):
    bounds = Imbalance(percent - 1, percent, percent + 1)
    return Finding(Verdict.OUT_OF_BALANCE, Evidence.LARGE_IMBALANCE, bounds)


def weak(loss):
    evidence = Evidence.HIGH_FULL_LOW_EMPTY
    return Finding(
        Verdict.CELL_SUSPECT,
        evidence,
        LEVEL.imbalance,
        Suspect(Cause.WEAK_CELL, 1, loss),
    )


@pytest.mark.parametrize(
    ("alert", "pack"), [(Alert.IMBALANCE, uneven), (Alert.DEGRADED_CELL, weak)]
)
def test_an_alert_comes_again_when_the_worst_pack_is_two_points_worse(alert, pack):
    told = {alert: 5}
    assert follow_findings([pack(5), pack(6.9)], told) == (told, [])
    assert follow_findings([pack(5), pack(7)], told) == ({alert: 7}, [alert])


@pytest.mark.parametrize(
    ("other", "standing"),
    [
        (LEVEL, set()),
        (uneven(6), {"imbalance"}),
        (weak(6), {"imbalance", "degraded_cell"}),
        (UNKNOWN, {"imbalance", "degraded_cell"}),
    ],
)
def test_an_alert_stands_until_every_pack_is_cleared_of_it(other, standing):
    told = {Alert.IMBALANCE: 6, Alert.DEGRADED_CELL: 6}
    assert follow_findings([LEVEL, other], told) == (dict.fromkeys(standing, 6), [])
