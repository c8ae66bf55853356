"""Random packs, the days that they live through, and what a BMS shows of them."""

from dataclasses import dataclass

import numpy as np

from .cells import STEP_S, String

DAY_STEPS = 86400 // STEP_S
# What PyBaMM's new cell holds down to 2.5 V, which is the rating here.
_NEW = 0.979


@dataclass
class Truth:
    """In percent of the rated capacity."""

    state_of_health: float
    imbalance: float
    # How far each cell is under the median capacity.
    short: np.ndarray


class Home:
    """A pack with its owner's habits and its BMS's errors."""

    def __init__(self, seed, **fixed):
        self.random = random = np.random.default_rng(seed)
        between = random.uniform
        drawn = {
            "cells": int(random.choice((4, 8, 15, 16, 16, random.integers(4, 33), 32))),
            "ah": float(random.choice((50, 100, 100, 200, 280))),
            "fade": between(0, 30),
            "scatter": between(0, 3),
            "imbalance": between(0, 12),
            "celsius": between(5, 40),
            "period_s": int(random.choice((20, 20, 40, 60, 60, 120, 300))),
            "step_mv": int(random.choice((1,) * 9 + (10,))),
            "extremes": random.random() < 0.15,
            "has_soc": random.random() < 0.5,
            "short": 0,
            "leak": 0,
        }
        vars(self).update(drawn | fixed)
        self.faulty = int(random.integers(self.cells))
        self.string = self._string()
        self.errors_mv = between(-1, 1, self.cells) * between(0.5, 3)
        self.noise_mv, self.gain = between(0.3, 1.2), 1 + between(-0.015, 0.015)
        self.offset = between(-0.002, 0.002)
        self.load, self.sun = between(0.06, 0.25), between(0.12, 0.4)
        self.top_v, self.tail = between(3.5, 3.6), random.choice((0.02, 0.05))
        self.steps = 0

    def _string(self):
        random, count = self.random, self.cells
        # Cells differ in lithium as far as they have lost any, and in size by the rest.
        lithium = min(self.scatter * random.uniform(0.7, 1), self.fade / 2)
        size = np.sqrt(self.scatter**2 - lithium**2)
        lost = np.maximum(random.normal(self.fade, lithium, count), 0) / 100
        sizes = random.normal(1, size / 100, count)
        faulty = np.arange(count) == self.faulty
        if self.short:
            sizes[faulty], lost[faulty] = np.median(sizes), np.median(lost)
            if random.random() < 0.7:
                lost[faulty] += self.short / 100
            else:
                sizes[faulty] -= self.short / 100 / (1 - lost[faulty])
        crowd = ((0, 1), (0, 1), (0.6, 1), (0, 0.3))[random.integers(4)]
        behind = random.permutation([0, 1, *random.uniform(*crowd, count - 2)])
        return String(
            size=sizes,
            lost=lost,
            missing=0.3 + behind * self.imbalance / 100,
            warmer=np.linspace(-0.5, 0.5, count) * random.uniform(0, 5),
            ohms=random.uniform(0, 0.01, count),
            leak_per_day=random.uniform(0, 0.0002, count) + faulty * self.leak / 100,
            celsius=self.celsius,
            hysteresis_v=random.uniform(0, 0.012),
            diffusion_per_k=random.choice((0, 0.03)),
        )

    def truth(self):
        missing, capacity = (100 / _NEW * each for each in self.string.places())
        usable = missing.min() + (capacity - missing).min()
        weakest = capacity.min()
        return Truth(weakest, weakest - usable, np.median(capacity) - capacity)

    def ordinary_days(self, count):
        """Yield the rows of full cycles, with a shallow day now and then between."""
        yield from self._rows([*self._charge(), self._rest(30)])
        for _ in range(count):
            if self.random.random() < 0.25:
                yield from self.day(self.random.uniform(0.45, 0.7))
            yield from self.day(self.random.uniform(0.1, 0.2))

    def ordinary_day(self, shallow=0.2):
        """Yield the rows of a day, which is shallow with this chance."""
        depths = (0.45, 0.7) if self.random.random() < shallow else (0.1, 0.2)
        yield from self.day(self.random.uniform(*depths))

    def day(self, down_to):
        """Yield the rows of a discharge and a full charge."""
        missing, capacity = self.string.places()
        usable = missing.min() + (capacity - missing).min()
        end = self.string.missing[0] + (capacity - missing).min() - down_to * usable
        parts = [
            self.string.run(
                -self._restless(self.load, 0.3, 2.2),
                lambda v, missing: (missing[:, 0] > end) | (v.min(axis=1) < 2.8),
            ),
            self._rest(self.random.integers(3, 300)),
            *self._charge(),
        ]
        left = DAY_STEPS - sum(len(rates) for rates, _ in parts)
        yield from self._rows([*parts, self._rest(max(left, 30))])

    def _restless(self, mean, least, most):
        slot = self.random.choice((6, 15, 30, 90))
        levels = self.random.uniform(least, most, DAY_STEPS // slot)
        return np.repeat(levels, slot) * mean * 2 / (least + most)

    def _rest(self, steps):
        return self.string.run(np.zeros(steps))

    def _charge(self):
        def reaches(volts):
            return lambda v, _: v.max(axis=1) >= volts

        run = self.string.run
        yield run(self._restless(self.sun, 0.6, 1.3), reaches(3.48))
        yield run(np.full(900, 0.08), reaches(3.49))
        yield run(np.full(900, self.tail), reaches(self.top_v))

    def _rows(self, parts):
        """Yield the time, current, SOC, temperature and cells that the BMS shows."""
        random = self.random
        rates, volts = (np.concatenate(each) for each in zip(*parts, strict=True))
        steps = self.steps + np.arange(len(rates))
        self.steps += len(rates)
        self.offset = 0.8 * self.offset + random.normal(0, 0.0007)
        shown = rates * self.gain + self.offset + random.normal(0, 0.001, len(rates))
        counted = np.cumsum(rates * self.gain) * STEP_S / 36
        socs = np.clip(100 + counted - counted[-1], 0, 100).round()
        mv = (
            1000 * volts + self.errors_mv + random.normal(0, self.noise_mv, volts.shape)
        )
        mv = (mv / self.step_mv).round().astype(int) * self.step_mv
        seen = steps % (self.period_s // STEP_S) == 0
        if random.random() < 0.3:
            start = random.integers(len(rates))
            seen[start : start + random.integers(10, 180)] = False
        for i in np.flatnonzero(seen).tolist():
            yield (
                float(steps[i] * STEP_S),
                round(float(shown[i]) * self.ah / _NEW, 1),
                float(socs[i]) if self.has_soc else None,
                round(self.string.celsius),
                tuple(mv[i].tolist()),
            )
