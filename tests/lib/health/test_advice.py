"""Which pack the advice names, and what is still to be seen of it."""

from dataclasses import replace

import pytest

from custom_components.marstek_balance.lib.health.advice import (
    Advice,
    Assessment,
    advise,
    most_pressing,
    need_of,
)
from custom_components.marstek_balance.lib.health.imbalance import Imbalance
from custom_components.marstek_balance.lib.health.verdict import (
    Evidence,
    Finding,
    Verdict,
)
from custom_components.marstek_balance.lib.venus.models import VENUS_E3


def finding(verdict, *bounds, evidence=Evidence.HIGH_DELTAS):
    return Finding(verdict, evidence, Imbalance(*bounds))


def test_a_balanced_pack_with_nothing_else_known_needs_nothing():
    level = finding(Verdict.BALANCED, 0, 1, 2)
    assert advise({3: level}) == Assessment(Advice.NOTHING_TO_DO, 3, level)


def test_the_worse_verdict_is_more_pressing_than_the_larger_imbalance():
    uneven = finding(Verdict.OUT_OF_BALANCE, 8, 10, 12)
    assert most_pressing({1: uneven, 2: finding(Verdict.CELL_SUSPECT, 0, 1, 2)}) == 2


@pytest.mark.parametrize(
    ("bounds", "pack"), [((1, 2.1, 4), 2), ((1.8, 1.9, 6), 1), ((2.1,), 2), ((1.9,), 1)]
)
def test_like_verdicts_rank_by_the_estimate_or_else_by_its_lower_bound(bounds, pack):
    unsure = Verdict.TOO_LITTLE_EVIDENCE
    findings = {1: finding(unsure, 1.5, 2, 5), 2: finding(unsure, *bounds)}
    assert most_pressing(findings) == pack


@pytest.mark.parametrize(
    ("evidence", "seen_full", "source", "need"),
    [
        (Evidence.NO_READING, False, {}, "full_charge"),
        (Evidence.NO_READING, False, {"coarse": True}, "full_charge"),
        (Evidence.NO_READING, True, {}, "deeper_discharge"),
        (Evidence.HIGH_DELTAS, False, {}, "deeper_discharge"),
        (Evidence.HIGH_DELTAS, True, {"coarse": True}, "finer_values"),
        (Evidence.HIGH_DELTAS, True, {"slow": True}, "finer_values"),
    ],
)
def test_learning_needs_a_full_charge_and_then_a_sweep_that_the_source_can_show(
    evidence, seen_full, source, need
):
    unsure = finding(Verdict.TOO_LITTLE_EVIDENCE, evidence=evidence)
    assert need_of(unsure, replace(VENUS_E3, **source), seen_full=seen_full) == need
