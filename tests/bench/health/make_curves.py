"""Computes an LFP cell's curves with PyBaMM, and writes them to the file it is given.

It runs in an environment of its own, which has PyBaMM and nothing of ours.
"""

import sys

import numpy as np
import pybamm

CELSIUS = (-5, 5, 15, 25, 35, 45)
SECONDS = (8, 30, 100, 420)
FILLS = np.linspace(0.0002, 0.9998, 5000)
RATE = 0.2


def solve(steps, celsius, soc):
    values = pybamm.ParameterValues("Prada2013")
    kelvin = celsius + 273.15
    values.update({f"{at} temperature [K]": kelvin for at in ("Ambient", "Initial")})
    simulation = pybamm.Simulation(
        pybamm.lithium_ion.SPMe(),
        parameter_values=values,
        experiment=pybamm.Experiment([tuple(steps)], period="20 seconds"),
    )
    return simulation.solve(initial_soc=soc)


def lags(run, series):
    """Return a step's answer as an instant part and first-order lags, for 1 C."""
    seconds = run.t[run.t < 4000]
    parts = [np.ones_like(seconds), *(1 - np.exp(-seconds / s) for s in SECONDS)]
    return np.linalg.lstsq(np.transpose(parts), series[: len(seconds)])[0] / -RATE


def electrode(runs, side):
    def of(run, name):
        return run[f"X-averaged {side} {name}"].entries

    values, usual = pybamm.ParameterValues("Prada2013"), runs[CELSIUS.index(25)]
    ocp = values[f"{side.title()} electrode OCP [V]"](pybamm.Vector(FILLS))
    exchange = []
    for celsius, run in zip(CELSIUS, runs, strict=True):
        surface = of(run, "particle surface stoichiometry")
        volts = abs(of(run, "electrode reaction overpotential [V]"))
        rates = RATE / np.sinh(volts / (2 * 8.617e-5 * (celsius + 273.15)))
        exchange.append(np.median(rates / np.sqrt(surface * (1 - surface))))
    bulk = usual[f"Average {side} particle stoichiometry"].entries
    return {
        f"{side}_ocp": ocp.evaluate().ravel(),
        f"{side}_exchange": exchange,
        f"{side}_full": bulk[0],
        f"{side}_per_capacity": (bulk[0] - bulk[-1]) / (usual.t[-1] * RATE / 3600),
        f"{side}_lead": lags(usual, of(usual, "particle surface stoichiometry") - bulk),
    }


def other_losses(run):
    names = (
        "X-averaged concentration overpotential [V]",
        "X-averaged electrolyte ohmic losses [V]",
        "X-averaged solid phase ohmic losses [V]",
    )
    return lags(run, sum(run[name].entries for name in names))


def restless_run():
    """Return a run of PyBaMM's own, against which the curves are checked."""
    rates = np.random.default_rng(0).uniform(0.05, 0.5, 18) * np.repeat(
        [-1, 1], (11, 7)
    )
    steps = [pybamm.step.c_rate(-rate, duration=1000, period=20) for rate in rates]
    cycle = solve(steps, 15, 1).cycles[0]
    volts = [step["Voltage [V]"].entries[1:] for step in cycle.steps]
    return {"check_rates": np.repeat(rates, 50), "check_volts": np.concatenate(volts)}


if __name__ == "__main__":
    runs = [solve([f"Discharge at {RATE}C until 2.6 V"], c, 1) for c in CELSIUS]
    np.savez(
        sys.argv[1],
        celsius=CELSIUS,
        seconds=SECONDS,
        fills=FILLS,
        losses=other_losses(runs[CELSIUS.index(25)]),
        **electrode(runs, "negative"),
        **electrode(runs, "positive"),
        **restless_run(),
    )
