"""Keeping the BMS's SOC true during a run. At low power it can slide.

The BMS corrects its SOC only at its own cut-off, 3.60 V. Owners of a Venus E v3 have
seen 50-60 % on a full battery after days of cycling short of that.
"""

from datetime import timedelta

from ...battery.snapshot import Pack
from ..inputs import Inputs
from ..no_flow import SOC_BEFORE_CUT_OFF
from .work import Work

# Short of a day, since the top-off has to wait for the next top.
TOP_OFF_EVERY = timedelta(hours=23)
SLID_POINTS = 3


def _slid(work: Work, pack: Pack) -> bool:
    mark = work.run.soc_marks.get(pack.number, SOC_BEFORE_CUT_OFF)
    return pack.soc is not None and pack.soc <= mark - SLID_POINTS


def _mark(work: Work, number: int, soc: float) -> Work:
    marks = {**work.run.soc_marks, number: min(soc, SOC_BEFORE_CUT_OFF)}
    return work.with_run(soc_marks=marks)


def note_soc(work: Work, pack: Pack) -> Work:
    """Remember the first believable SOC of a pack at the top."""
    if pack.number in work.run.soc_marks or pack.soc is None or _slid(work, pack):
        return work
    return _mark(work, pack.number, SOC_BEFORE_CUT_OFF)


def top_off_due(work: Work, pack: Pack, inputs: Inputs) -> bool:
    """Return whether this charge must go on to the BMS's cut-off."""
    last = work.run.topped_off or work.run.started
    return abs(inputs.time - last) >= TOP_OFF_EVERY or _slid(work, pack)


def soc_restored(work: Work, number: int, inputs: Inputs) -> Work | None:
    """Note a top-off. Return None if the SOC slid in this run and has stayed down."""
    work = work.with_run(topped_off=inputs.time)
    if (pack := inputs.snapshot.pack(number)) is None or pack.soc is None:
        return work
    if number in work.run.soc_marks and _slid(work, pack):
        return None
    if pack.soc < work.run.soc_marks.get(number, 0):
        return work
    return _mark(work, number, pack.soc)
