"""Counting what a run does, and judging whether it gets anywhere."""

from dataclasses import replace

from ...battery.snapshot import Pack, Snapshot
from ...health.bleed_rate import WEAKEST_MA
from ...health.bleeding import in_bleed_window
from ...health.reading import Reading
from ...recipe import HOUR_S
from ...settings import Strategy
from ..inputs import Inputs
from .record import Mark, Run, Tally
from .work import Work

_FLOWING_W = 10
_CHARGE_EFFICIENCY = 0.93

# More than the scatter between two measurements.
BETTER_BY_MV = 5
MEAN_BETTER_BY_MV = 2
STALLED_AFTER_S = 48 * HOUR_S
WEAKEST_BLEED_A = WEAKEST_MA / 1000
# Bleeding this much brings the lowest cell of a usual pack to the knee.
TELLING_SHARE = 0.01
USELESS_WINDOW_SHARE = 0.1
# The imbalance is not known better than this.
OVERDUE_FACTOR = 1.5


def count(work: Work, pack: Pack, inputs: Inputs, seconds: float) -> Work:
    """Add the time since the last poll to the run's tally and to its stage."""
    tally, stage = work.run.tally, work.stage
    ac_w, hours = inputs.snapshot.ac_w or 0, seconds / HOUR_S
    tally = Tally(
        tally.worked_s + seconds,
        tally.bleeding_s + seconds * in_bleed_window(pack, inputs.snapshot.model),
        tally.drawn_wh + max(ac_w, 0) * hours,
        tally.returned_wh - min(ac_w, 0) * hours,
    )
    if charging := (stage.power_w or 0) > 0:
        flowing = pack.charging or ac_w > 2 * _FLOWING_W
    else:
        flowing = pack.discharging or inputs.inverter_w < -_FLOWING_W
    under = (
        charging
        and flowing
        and pack.max_mv < (inputs.snapshot.model.bleeds_from_mv or 0)
    )
    return work.with_run(tally=tally).with_stage(
        elapsed_s=stage.elapsed_s + seconds,
        flowed_s=stage.flowed_s + seconds * flowing,
        under_window_s=stage.under_window_s + seconds * under,
        discharged_ah=stage.discharged_ah - min(pack.current, 0) * hours,
        peak_mv=max(stage.peak_mv, pack.max_mv if charging and flowing else 0),
    )


def note_measurement(work: Work, reading: Reading, inputs: Inputs) -> Work:
    """Keep a measurement."""
    run, number = work.run, reading.pack
    run = replace(
        run,
        last_mv={**run.last_mv, number: reading.delta_mv},
        first_mv={number: reading.delta_mv, **run.first_mv},
        measured={**run.measured, number: replace(reading, from_balancing=True)},
    )
    if pack := inputs.snapshot.pack(number):
        run = _note_progress(run, pack)
    return replace(
        work,
        run=run,
        measured_at=inputs.now,
        pauses=0,
        broken_rests=0,
        went_deep=False,
    )


def note_packs(work: Work, installed: int) -> Work:
    """Forget what was known of each pack, if one has come or gone."""
    if not installed or installed == work.run.installed:
        return work
    if work.run.installed is not None:
        work = work.with_run(
            served=frozenset(),
            last_mv={},
            first_mv={},
            measured={},
            soc_marks={},
            marks={},
            imbalances={},
        )
    return work.with_run(installed=installed)


def note_imbalances(work: Work, inputs: Inputs) -> Work:
    """Keep what there is to bleed, for the packs of which that is news."""
    known, measured = work.run.imbalances, inputs.checkup.imbalances
    if measured.keys() <= known.keys():
        return work
    return work.with_run(imbalances={**measured, **known})


def note_strategy(work: Work, strategy: Strategy) -> Work:
    """Begin anew to count how much of the time bleeds, if the strategy has changed."""
    if work.run.strategy is strategy:
        return work
    return work.with_run(strategy=strategy, tally_at_strategy=work.run.tally)


def _note_progress(run: Run, pack: Pack) -> Run:
    """Count the mean too: the other cells climb long before the delta falls."""
    now = Mark(pack.delta_mv, pack.min_mv, pack.mean_mv)
    best = run.marks.get(pack.number)
    if best and not (
        now.delta <= best.delta - BETTER_BY_MV
        or now.lowest >= best.lowest + BETTER_BY_MV
        or now.mean >= best.mean + MEAN_BETTER_BY_MV
    ):
        return run
    if best:
        now = Mark(
            min(now.delta, best.delta),
            max(now.lowest, best.lowest),
            max(now.mean, best.mean),
        )
    marks = {**run.marks, pack.number: now}
    return replace(run, marks=marks, tally_at_progress=run.tally)


def stalled(run: Run, pack_ah: float) -> bool:
    """Return whether two days brought no progress, despite or for lack of bleeding.

    The readings of a pack that is far apart stand still until most of that is bled.
    """
    worked_s = run.tally.worked_s - run.tally_at_progress.worked_s
    bleeding_s = run.tally.bleeding_s - run.tally_at_progress.bleeding_s
    to_bleed_ah = OVERDUE_FACTOR * sum(run.imbalances.values()) / 100 * pack_ah
    should_show = (
        bleeding_s / HOUR_S * WEAKEST_BLEED_A >= TELLING_SHARE * pack_ah
        and run.tally.bleeding_s / HOUR_S * WEAKEST_BLEED_A >= to_bleed_ah
    )
    return worked_s >= STALLED_AFTER_S and (
        should_show or bleeding_s < USELESS_WINDOW_SHARE * worked_s
    )


def approach_wh(snapshot: Snapshot) -> float | None:
    """Return the AC energy that filling the battery takes, going by its SOC."""
    if snapshot.soc is None:
        return None
    capacity_wh = snapshot.model.pack_wh * len(snapshot.packs)
    return capacity_wh * (1 - snapshot.soc / 100) / _CHARGE_EFFICIENCY
