"""What a BMS reports of a pack. It measures, and protects nothing."""

from collections import deque
from dataclasses import dataclass
from enum import StrEnum
from random import Random
from typing import NamedTuple

from .pack import Pack
from .troubles import Fault, Trouble, log_uniform

# A prime number, so that the noise does not repeat with anything else.
_NOISE_ROWS = 251


class Shape(StrEnum):
    """How the cells are published."""

    CELLS = "cells"
    LIST = "list"
    EXTREMES = "extremes"


class Report(NamedTuple):
    """One report."""

    cells_mv: list[int]
    current_a: float
    celsius: float
    soc: float | None


@dataclass(frozen=True, slots=True, kw_only=True)
class BmsSpec:
    """How a BMS measures and reports."""

    shape: Shape
    period_s: float
    noisy: bool
    # In points. None stands for a BMS that reports no SOC.
    soc_error: float | None
    probe_error_c: float
    troubles: tuple[Trouble, ...]
    seed: int


def draw_bms(random: Random, troubles: tuple[Trouble, ...]) -> BmsSpec:
    """Return a BMS with these troubles."""
    return BmsSpec(
        shape=random.choice(list(Shape)),
        period_s=round(log_uniform(random, 1, 60), 1),
        noisy=random.random() < 0.8,
        soc_error=random.uniform(-8, 8) if random.random() < 0.8 else None,
        probe_error_c=random.uniform(-0.5, 0.5),
        troubles=troubles,
        seed=random.getrandbits(32),
    )


class Bms:
    """Measures a pack."""

    def __init__(self, spec: BmsSpec, pack: Pack) -> None:
        self._spec, self._pack = spec, pack
        self._random = random = Random(spec.seed)
        kinds = [
            index
            for index, kind in enumerate(pack.spec.kinds)
            for _ in range(kind.cells)
        ]
        random.shuffle(kinds)
        errors_mv = [random.randint(-3, 3) for _ in kinds]
        noise = (-1, 0, 0, 1) if spec.noisy else (0,)
        self._errors = [
            (
                [
                    (kind, error_mv + random.choice(noise))
                    for kind, error_mv in zip(kinds, errors_mv, strict=True)
                ],
                random.choice(noise),
            )
            for _ in range(_NOISE_ROWS)
        ]
        self._imbalance = pack.spec.imbalance
        self._troubles = deque(spec.troubles)
        self._reports = 0
        self._last = self._measure(25)

    def report(self, now: float, celsius: float) -> Report | None:
        """Return the next report, or None during a dropout."""
        report, troubles = self._measure(celsius), self._troubles
        while troubles and troubles[0].start <= now:
            trouble = troubles[0]
            if trouble.start == trouble.end:
                return self._wild(report, troubles.popleft())
            if now >= trouble.end:
                troubles.popleft()
            elif trouble.fault is Fault.DROPOUT:
                return None
            elif trouble.fault is Fault.ALL_STALE:
                return self._last
            else:
                return report._replace(cells_mv=self._last.cells_mv)
        self._last = report
        return report

    def _measure(self, celsius: float) -> Report:
        spec, pack = self._spec, self._pack
        self._reports += 1
        errors, current_noise = self._errors[self._reports % _NOISE_ROWS]
        true_mv = [int(1000 * volts + 0.5) for volts in pack.volts]
        tenths = round(10 * pack.current_a)
        soc = None
        if spec.soc_error is not None:
            usable = (pack.soc - self._imbalance) / (100 - self._imbalance)
            soc = min(max(round(100 * usable + spec.soc_error), 0), 100)
        return Report(
            [true_mv[kind] + error_mv for kind, error_mv in errors],
            (tenths + current_noise) / 10 if tenths else 0.0,
            round(10 * (celsius + spec.probe_error_c)) / 10,
            soc,
        )

    def _wild(self, report: Report, trouble: Trouble) -> Report:
        match trouble.fault:
            case Fault.WILD_CELL:
                cell = self._random.randrange(len(report.cells_mv))
                report.cells_mv[cell] = round(trouble.value)
            case Fault.WILD_CURRENT:
                return report._replace(current_a=trouble.value)
            case Fault.WILD_TEMPERATURE:
                return report._replace(celsius=trouble.value)
            case Fault.WILD_SOC if report.soc is not None:
                return report._replace(soc=trouble.value)
        return report
