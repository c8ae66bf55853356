"""Cells in series that follow PyBaMM's curves, with hysteresis added."""

from dataclasses import dataclass
from functools import cache
import os
from pathlib import Path
import subprocess
from zlib import crc32

import numpy as np

STEP_S = 20
PYBAMM = "pybamm==26.10.1.1"
_ROOT = Path(__file__).parents[3]
_MAKER = Path(__file__).with_name("make_curves.py")
_FULL_V, _EMPTY_V = 3.6, 2.5


@cache
def curves():
    """Return the curves. The first call on a machine installs and runs PyBaMM."""
    home = _ROOT / ".venv-pybamm"
    path = home / f"curves-{crc32(_MAKER.read_bytes() + PYBAMM.encode()):x}.npz"
    if not path.exists():
        python, part = home / "bin/python", home / f"{os.getpid()}.npz"
        for command in (
            ["uv", "venv", "-q", "--allow-existing", "-p", _ROOT / ".venv", home],
            ["uv", "pip", "install", "-q", "-p", python, PYBAMM],
            [python, "-P", _MAKER, part],
        ):
            silent = os.environ | {"PYBAMM_DISABLE_TELEMETRY": "true"}
            subprocess.run(command, check=True, env=silent)
        part.rename(path)
    return dict(np.load(path))


def _follow(start, targets, shares):
    values = []
    for target, share in zip(targets.tolist(), shares.tolist(), strict=True):
        values.append(start := start + (target - start) * share)
    return values


@dataclass
class String:
    """Charge is a share of a new cell's capacity, and current a C-rate."""

    # For each cell: its size, the lithium it has lost, and what it lacks to be full.
    size: np.ndarray
    lost: np.ndarray
    missing: np.ndarray
    warmer: np.ndarray
    ohms: np.ndarray
    leak_per_day: np.ndarray
    celsius: float = 25
    hysteresis_v: float = 0
    # How much faster lithium diffuses for each kelvin. PyBaMM's cell has none of it.
    diffusion_per_k: float = 0
    lags: tuple = (0, 0, 0, 0, 0)

    def run(self, rates, until=None):
        """Pass a current for each step, and return the rates and voltages so far."""
        ones = np.ones_like(rates)
        lags = [
            _follow(start, rates, ones * -np.expm1(-STEP_S / seconds))
            for start, seconds in zip(self.lags, curves()["seconds"], strict=False)
        ]
        turned = -np.expm1(-abs(rates) * STEP_S / 3600 / 0.03)
        side = np.array(_follow(self.lags[-1], np.sign(rates), turned))
        moved = (rates[:, None] - self.leak_per_day / 24) * STEP_S / 3600
        missing = self.missing - np.cumsum(moved, axis=0)
        volts = self._volts(missing, np.transpose([rates, *lags]))
        volts += self.hysteresis_v * side[:, None]
        over = np.flatnonzero(until(volts, missing)) if until else ()
        last = over[0] if len(over) else len(rates) - 1
        self.missing = missing[last]
        self.lags = (*(each[last] for each in lags), side[last])
        return rates[: last + 1], volts[: last + 1]

    def places(self):
        """Return what each cell lacks to be full, and its capacity."""
        missing = np.linspace(-0.02, 1.2, 4000)[:, None] * np.ones_like(self.size)
        volts = np.minimum.accumulate(self._volts(missing, np.zeros((4000, 5))))
        full, empty = np.transpose(
            [np.interp((-_FULL_V, -_EMPTY_V), -v, missing[:, 0]) for v in volts.T]
        )
        return self.missing - full, empty - full

    def _volts(self, missing, load):
        c, celsius = curves(), self.celsius + self.warmer
        rate = load[:, :1] / self.size
        volts = (load @ c["losses"])[:, None] / self.size + load[:, :1] * self.ohms
        slowness = np.exp(self.diffusion_per_k * (25 - celsius))
        for side, sign, lost in (("positive", 1, 0), ("negative", -1, self.lost)):
            fill = c[f"{side}_full"] - c[f"{side}_per_capacity"] * (
                missing / self.size + lost
            )
            lead = (load @ c[f"{side}_lead"])[:, None] / self.size
            fill = np.clip(fill + lead * (slowness if sign < 0 else 1), 2e-4, 1 - 2e-4)
            exchange = np.exp(
                np.interp(celsius, c["celsius"], np.log(c[f"{side}_exchange"]))
            )
            drive = np.arcsinh(rate / exchange / np.sqrt(fill * (1 - fill)))
            volts += sign * np.interp(fill, c["fills"], c[f"{side}_ocp"])
            volts += 2 * 8.617e-5 * (celsius + 273.15) * drive
        return volts
