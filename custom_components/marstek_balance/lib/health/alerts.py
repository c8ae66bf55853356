"""When a reading, or a turn of the advice, is worth telling the owner about."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum
import math

from ..settings import AlertRule
from .bands import Bands, Status
from .cell_model.evidence import Cause
from .reading import Reading, without_tails
from .trend import Trend, rises_beyond_noise, summarise
from .verdict import Finding, Verdict

REPEAT_AFTER = timedelta(days=7)
# Readings scatter by a few mV; less than this is not worse.
WORSE_BY_MV = 10
WORSE_BY_PERCENT = 2


class Alert(StrEnum):
    """The three warnings."""

    IMBALANCE = "imbalance"
    DEGRADED_CELL = "degraded_cell"
    RISING_TREND = "rising_trend"


@dataclass(frozen=True, slots=True)
class Raised:
    """When an alert was last raised, and for what figure."""

    time: datetime
    mv: int


# The verdict that raises an alert, whatever the band.
VERDICTS = {
    Alert.IMBALANCE: Verdict.OUT_OF_BALANCE,
    Alert.DEGRADED_CELL: Verdict.CELL_SUSPECT,
}


def due_alerts(
    readings: Sequence[Reading],
    bands: Bands,
    raised: Mapping[Alert, Raised],
    rule: AlertRule,
    finding: Finding,
    *,
    sweepable: bool = True,
) -> dict[Alert, Raised]:
    """Return the alerts that the newest reading calls for, given its pack's finding.

    Only a sweep can clear a pack, so without one to come a wide delta blames no cell.
    """
    due = {}
    banded = readings if rule is AlertRule.BY_BAND else without_tails(readings)
    may_blame = finding.verdict is Verdict.CELL_SUSPECT or (
        sweepable and not rules_out_a_weak_cell(finding)
    )
    for alert, mv in _findings(readings, banded, bands):
        before, now = raised.get(alert), Raised(readings[-1].time, mv)
        if rule is AlertRule.BY_BAND:
            news = (
                before is None
                or _is_stale(before, now)
                or _is_worse(before, now, bands)
            )
        elif (alert is Alert.DEGRADED_CELL and not may_blame) or (
            alert is Alert.RISING_TREND and not rises_beyond_noise(readings)
        ):
            news = False
        else:
            # Once the imbalance is known, that says what is worse.
            unknown = finding.verdict is Verdict.TOO_LITTLE_EVIDENCE
            news = before is None or (unknown and _is_worse(before, now, bands))
        if news:
            due[alert] = now
    return due


def rules_out_a_weak_cell(finding: Finding) -> bool:
    """Return whether the evidence explains a wide delta by the cells' charge."""
    return finding.verdict in (Verdict.BALANCED, Verdict.OUT_OF_BALANCE)


def follow_findings(
    findings: Sequence[Finding], told: Mapping[Alert, float]
) -> tuple[dict[Alert, float], list[Alert]]:
    """Return the figure at which each alert now stands told, and those that are due."""
    standing, due = dict(told), []
    for alert, verdict in VERDICTS.items():
        figures = [_figure(found) for found in findings if found.verdict is verdict]
        if figures and max(figures) >= told.get(alert, -math.inf) + WORSE_BY_PERCENT:
            standing[alert] = max(figures)
            due.append(alert)
        elif all(_cleared(found, alert) for found in findings):
            standing.pop(alert, None)
    return standing, due


def _figure(finding: Finding) -> float:
    suspect = finding.verdict is Verdict.CELL_SUSPECT
    return (
        finding.amount(Cause.WEAK_CELL) if suspect else finding.imbalance.percent
    ) or 0


def _cleared(finding: Finding, alert: Alert) -> bool:
    """Return whether a pack is beyond doubt, so that one on the edge is told once."""
    if alert is Alert.DEGRADED_CELL:
        return rules_out_a_weak_cell(finding)
    return finding.verdict is Verdict.BALANCED and finding.sure


def _findings(
    readings: Sequence[Reading], banded: Sequence[Reading], bands: Bands
) -> Iterator[tuple[Alert, int]]:
    latest = readings[-1]
    if latest.from_balancing:
        return
    if banded and banded[-1] is latest:
        yield from _by_band(banded, bands)
    summary = summarise(readings, latest)
    if summary.trend is Trend.RISING and summary.average_mv > bands.trend_alert_mv:
        yield Alert.RISING_TREND, round(summary.average_mv)


def _by_band(readings: Sequence[Reading], bands: Bands) -> Iterator[tuple[Alert, int]]:
    latest = readings[-1]
    if bands.status(latest.delta_mv) in (Status.ORANGE, Status.RED):
        yield Alert.IMBALANCE, latest.delta_mv
    last_two = [reading for reading in readings if reading.pack == latest.pack][-2:]
    if [
        bands.status(reading.delta_mv)
        for reading in last_two
        if not reading.from_balancing
    ] == [Status.RED] * 2:
        yield Alert.DEGRADED_CELL, latest.delta_mv


def _is_stale(before: Raised, now: Raised) -> bool:
    return abs(now.time - before.time) >= REPEAT_AFTER


def _is_worse(before: Raised, now: Raised, bands: Bands) -> bool:
    return now.mv >= before.mv + WORSE_BY_MV or (
        now.mv > before.mv and bands.status(now.mv) != bands.status(before.mv)
    )
