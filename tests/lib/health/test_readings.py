"""Bands, trend, alerts and the verdict."""

from dataclasses import replace
from random import Random

from custom_components.marstek_balance.lib.health.alerts import (
    Alert,
    Raised,
    due_alerts,
    follow_findings,
)
from custom_components.marstek_balance.lib.health.bands import BANDS
from custom_components.marstek_balance.lib.health.cell_model.evidence import (
    CellEvidence,
    Resistance,
    Suspect,
)
from custom_components.marstek_balance.lib.health.imbalance import (
    Imbalance,
)
from custom_components.marstek_balance.lib.health.ledger import Ledger
from custom_components.marstek_balance.lib.health.reading import Kind
from custom_components.marstek_balance.lib.health.trend import (
    latest_per_pack,
    summarise,
)
from custom_components.marstek_balance.lib.health.verdict import (
    Extreme,
    Finding,
    Verdict,
    extreme,
    judge,
)
from custom_components.marstek_balance.lib.settings import AlertRule
from custom_components.marstek_balance.lib.venus.models import VENUS_D, VENUS_E3
from tests.support.fits import fitted, weak
from tests.support.samples import DAY, NOON, after, reading

RUN = {"from_balancing": True}


def series(*deltas):
    return [reading(each) if isinstance(each, int) else each for each in deltas]


def summary(*deltas):
    readings = series(*deltas)
    found = summarise(readings, readings[-1])
    return found.average_mv, found.slope_mv, found.trend, found.count


def alerts(*deltas, bands="standard", raised=None, rule=AlertRule.BY_BAND, found=None):
    finding = found or verdict(200)
    due = due_alerts(series(*deltas), BANDS[bands], raised or {}, rule, finding)
    return {alert: each.mv for alert, each in due.items()}


def verdict(*deltas, cells=None, model=VENUS_E3, measured=None):
    ledger = Ledger(cells=cells or CellEvidence(), fit=measured)
    return judge(series(*deltas), ledger, BANDS["standard"], model, NOON)


def swept(percent, error=0.5, *, deep=True, sweeps=1, readings=(200,)):
    measured = fitted(percent, error, deep=deep, sweeps=sweeps)
    return verdict(*readings, measured=measured)


def test_where_each_band_begins():
    colours = ("green", "yellow", "orange", "red")
    starts = {"standard": (50, 100, 150), "factory_tolerance": (200, 230, 250)}
    for name, bands in BANDS.items():
        assert tuple(bands.status(mv - 1) for mv in starts[name]) == colours[:-1]
        assert tuple(bands.status(mv) for mv in starts[name]) == colours[1:]


def test_the_trend_needs_three_readings_and_two_millivolts_each():
    assert summary(10, 90) == (50, None, None, 2)
    assert summary(10, 12, 14) == (12, 2, "rising", 3)
    assert summary(14, 12, 10) == (12, -2, "falling", 3)
    assert summary(10, 11, 13) == (11.3, 1.5, "stable", 3)
    assert summary(500, 10, 12, 13, 16)[1:] == (1.9, "stable", 4)


def test_a_trend_mixes_neither_kinds_nor_packs():
    others = (reading(200, kind=Kind.CUT_OFF), reading(200, pack=2))
    assert summary(10, *others, 20) == (15, None, None, 2)
    assert summarise([], reading(40)).average_mv == 40
    first, second, third = reading(1), reading(2), reading(3, pack=2)
    assert latest_per_pack([first, second, third], [1]) == {1: second}


def test_when_each_alert_is_raised():
    assert (alerts(99), alerts(100)) == ({}, {"imbalance": 100})
    assert alerts(150) == alerts(149, 150) == {"imbalance": 150}
    assert alerts(160, reading(9, pack=2), 150)["degraded_cell"] == 150
    assert "degraded_cell" in alerts(9, 150, 150)
    assert alerts(reading(160, **RUN), 150) == {"imbalance": 150}
    assert alerts(reading(200, **RUN)) == {}
    assert alerts(70, 75, 80) == alerts(90, 90, 90) == {}
    assert alerts(70, 76, 81) == {"rising_trend": 76}
    tolerant = {"bands": "factory_tolerance"}
    assert alerts(215, 220, 225, **tolerant) == {}
    assert alerts(215, 221, 225, **tolerant) == {"rising_trend": 220}


def test_when_it_matters_a_rise_must_stand_out_from_the_noise():
    def rises(*deltas):
        return "rising_trend" in alerts(*deltas, rule=AlertRule.WHEN_IT_MATTERS)

    assert rises(80, 85, 90) and not (rises(170, 175, 185) or rises(80, 99, 90, 110))
    noisy, calm = (160, 180, 165, 185, 158, 175), (170, 171, 169, 170, 172, 170)
    assert rises(*calm, 195, 200) and not rises(*noisy, 195, 200)
    assert not rises(*calm, 171, 230)
    assert rises(*range(100, 200, 4))
    random = Random(0)
    year = [round(random.gauss(170, 12)) for _ in range(365)]
    assert not any(rises(*year[day - 30 : day]) for day in range(30, 365))


def test_an_alert_repeats_weekly_or_when_it_is_worse():
    def repeats(before_mv, now_mv, ago_s=0):
        return bool(
            alerts(now_mv, raised={Alert.IMBALANCE: Raised(after(-ago_s), before_mv)})
        )

    weeks = [repeats(110, 110, ago) for ago in (7 * DAY - 1, 7 * DAY, -7 * DAY)]
    assert weeks == [False, True, True]
    assert [repeats(110, 119), repeats(110, 120)] == [False, True]
    assert [repeats(149, 150), repeats(150, 149)] == [True, False]


def test_when_it_matters_an_alert_comes_once_and_a_cleared_pack_is_not_degraded():
    def due(now_mv, found, before_mv=None):
        raised = dict.fromkeys(Alert, Raised(after(-30 * DAY), before_mv))
        rule = AlertRule.WHEN_IT_MATTERS
        raised = raised if before_mv else {}
        return set(alerts(now_mv, now_mv, raised=raised, rule=rule, found=found))

    both = {"imbalance", "degraded_cell"}
    assert due(200, verdict(200)) == due(200, verdict(200), 190) == both
    assert due(200, swept(1)) == due(200, swept(8)) == {"imbalance"}
    assert due(200, verdict(200), 191) == due(200, swept(1), 150) == set()


def test_without_a_sweep_to_come_a_wide_delta_alone_blames_no_cell():
    def blames(rule, found):
        readings, bands = series(200, 200), BANDS["standard"]
        due = due_alerts(readings, bands, {}, rule, found, sweepable=False)
        return Alert.DEGRADED_CELL in due

    suspect = replace(verdict(200), verdict=Verdict.CELL_SUSPECT)
    assert not blames(AlertRule.WHEN_IT_MATTERS, verdict(200))
    assert blames(AlertRule.WHEN_IT_MATTERS, suspect)
    assert blames(AlertRule.BY_BAND, verdict(200))


def tail(delta_mv, **values):
    return reading(delta_mv, **{"kind": Kind.TAIL, "end_mv": 3520} | values)


def test_a_tail_alerts_by_its_trend_and_by_its_band_only_on_request():
    usual = {"rule": AlertRule.WHEN_IT_MATTERS}
    assert alerts(200, tail(200), **usual) == {}
    assert alerts(tail(200), 200, **usual) == {"imbalance": 200}
    assert alerts(tail(80), tail(90), tail(100), **usual) == {"rising_trend": 90}
    assert set(alerts(tail(200), tail(200))) == {"imbalance", "degraded_cell"}


def test_a_tail_compares_only_with_tails_of_a_like_charge():
    assert tail(20).is_like(tail(30, end_mv=3470))
    assert not tail(20).is_like(tail(20, end_mv=3469))
    assert not tail(20).is_like(tail(20, charge_current=4.1))
    assert not tail(20).is_like(tail(20, kind=Kind.CUT_OFF, rest_s=60))


def test_a_tail_sets_no_bound_and_takes_none_away():
    assert verdict(tail(20)).imbalance.high is None
    assert verdict(20, tail(200)).imbalance.high == 2


def test_advice_is_told_when_it_turns_or_gets_worse():
    def told(*findings):
        standing, times = {}, []
        for finding in findings:
            standing, due = follow_findings([verdict(9), finding], standing)
            times.append(due)
        return times

    once = ["imbalance"]
    assert told(swept(1), swept(6), swept(7.9), swept(8)) == [[], once, [], once]
    assert told(swept(3.1), swept(2.9), swept(3.1)) == [once, [], []]
    assert told(swept(6), swept(1), swept(6)) == [once, [], once]
    short = verdict(9, cells=weak(3, 15, 7))
    assert told(short, short, swept(1), short) == [
        ["degraded_cell"],
        [],
        [],
        ["degraded_cell"],
    ]


def test_readings_on_the_plateau_make_no_verdict():
    def judged(*deltas):
        return verdict(*deltas).verdict, verdict(*deltas).evidence

    assert verdict() == Finding("too_little_evidence", "no_reading", Imbalance())
    assert judged(90, 49) == ("balanced", "low_delta")
    assert judged(50, 50) == ("balanced", "small_imbalance")
    assert judged(49, 200) == ("too_little_evidence", "one_high_reading")
    assert judged(9, 200, 200) == ("too_little_evidence", "high_deltas")


def test_bounds_that_straddle_three_percent_wait_for_a_deep_discharge():
    shallow = {"error": 1, "deep": False}
    assert swept(5.2, **shallow).verdict == "out_of_balance"
    assert swept(0.6, **shallow).verdict == "balanced"
    for percent in (0.8, 5.1):
        assert swept(percent, **shallow).verdict == "too_little_evidence"
    assert [swept(n).verdict for n in (2.9, 3)] == ["balanced", "out_of_balance"]
    assert not swept(2.9).sure and swept(1).sure and swept(5).sure
    assert swept(3, readings=()).verdict == "too_little_evidence"
    decided = [swept(2, sweeps=n, **shallow).verdict == "balanced" for n in (5, 6)]
    clearly = [
        swept(n, sweeps=2, **shallow).verdict == "out_of_balance" for n in (3.4, 3.5)
    ]
    assert decided == clearly == [False, True]


def test_a_suspect_cell_outweighs_any_reading():
    known = verdict(9).imbalance
    assert verdict(9, cells=weak(3, 15)) == Finding(
        "cell_suspect", "high_full_low_empty", known, Suspect("weak_cell", 3, None, 15)
    )

    def odd(*mohm, steps=6, **model):
        return verdict(
            9, cells=CellEvidence(resistance=Resistance(mohm, steps)), **model
        )

    assert odd(0, 0.44) == Finding(
        "cell_suspect", "high_resistance", known, Suspect("high_resistance", 2, 0.4)
    )
    assert (odd(0.4).verdict, odd(0.4).cell) == ("cell_suspect", None)
    assert odd(0.6, model=VENUS_D).verdict == "cell_suspect"
    assert odd(0.39) == odd(5, steps=5) == odd(0.59, model=VENUS_D) == verdict(9)


def test_how_often_an_extreme_recurs_in_the_last_four_readings():
    cells = ((9, 0), (), (0, 5), (0, 6), (9, 0))
    readings = [reading(cells_mv=each) for each in cells]
    assert extreme(readings, highest=True) == Extreme(1, 2, 3)
    assert extreme(readings, highest=False) == Extreme(2, 2, 3)
    assert extreme(readings[:2], highest=True) is extreme([], highest=True) is None
