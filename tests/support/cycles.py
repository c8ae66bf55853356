"""Packs of known imbalance, and the cycles that an owner puts them through."""

from dataclasses import dataclass, replace
from random import Random

from simulator import CURVES, OTHER_MAKES, Scatter

from .direct import Direct
from .rig import DAY

MODELS = ("e_v2", "c", "e_v3", "a", "d")
ALL_CURVES = CURVES | OTHER_MAKES
IMBALANCES = (0.2, 0.5, 1, 1.5, 1.9, 2.5, 3.5, 5.1, 6, 8, 11, 15)


@dataclass(frozen=True)
class Case:
    seed: int
    model: str
    # None stands for a curve that is made up from the seed.
    curve: str | None
    imbalance: float
    down_to: float = 12
    # The capacity that one cell lacks, and the SOC at which it is level with the rest.
    lost: float = 0
    level_at: float = 100

    @classmethod
    def drawn(cls, seed, curves=ALL_CURVES, **fixed):
        random = Random(seed)
        drawn = {
            "model": random.choice(MODELS),
            "curve": random.choice(sorted(curves)),
            "imbalance": random.choice(IMBALANCES),
        }
        return cls(seed, **drawn | fixed)


def unseen_curve(random):
    """Return a known curve with its slopes, overvoltage and hysteresis changed."""
    curve, between = random.choice(list(ALL_CURVES.values())), random.uniform
    foot, step, flat_mv = between(26, 36), between(52, 64), between(3285, 3300)
    step_mv, overvoltage = flat_mv + between(6, 12), between(0.6, 1.2)
    plateau = (
        (0, flat_mv - between(120, 170)),
        (between(8, 13), flat_mv - between(70, 90)),
        (foot, flat_mv - between(3, 8)),
        (step, step_mv),
        (step + between(7, 14), 3330),
        (100, between(3334, 3342)),
    )
    relaxations = tuple(
        replace(
            each,
            seconds=each.seconds * between(0.6, 1.6),
            overvoltage_mv=each.overvoltage_mv * overvoltage,
        )
        for each in curve.relaxations
    )
    return replace(
        curve, plateau=plateau, relaxations=relaxations, hysteresis_mv=between(0, 14)
    )


def restless(random, mean_w):
    """Return a house's load: steady, switching, or busy and then quiet."""
    levels = [random.choice((0.3, 0.4, 0.6, 1, 2.7)) for _ in range(997)]
    slot_s = random.choice((47, 130, 600))
    return random.choice(
        (
            lambda t: mean_w,
            lambda t: mean_w * levels[int(t // slot_s) % 997],
            lambda t: mean_w * levels[int(t // slot_s) % 997] * (0.5 + t // 7000 % 2),
        )
    )


def cycled(case, make=Direct):
    """Return the battery after a full charge, a discharge and a second full charge."""
    random = Random(case.seed)
    direct = make(
        case.model,
        soc=97,
        seed=case.seed,
        imbalance=case.imbalance,
        curve=ALL_CURVES[case.curve] if case.curve else unseen_curve(random),
        scatter=Scatter(error_mv=random.choice((1, 2, 3))),
        settings={"taper": random.random() < 0.5},
    )
    venus, pack = direct.venus, direct.venus.packs[0]
    if case.lost:
        weaken(pack, pack.cells[case.seed % len(pack.cells)], case)
    per_w = venus.build.model.pack_wh / 5120
    venus.sun_w = 2000 * per_w
    direct.next_reading()
    venus.sun_w, venus.house_w = 0, restless(random, random.choice((500, 900)) * per_w)
    direct.run_until(lambda: pack.reported_soc <= case.down_to + 0.1 or pack.empty, DAY)
    venus.house_w, until = 0, venus.time + 600
    direct.run_until(lambda: venus.time > until, DAY)
    venus.sun_w = restless(random, 1700 * per_w)
    direct.run_until(lambda: pack.true_soc > 96, DAY)
    venus.sun_w = 2000 * per_w
    direct.next_reading()
    return direct


def weaken(pack, cell, case):
    lost_ah = cell.capacity_ah * case.lost / 100
    cell.capacity_ah -= lost_ah
    cell.charge_ah -= lost_ah * case.level_at / 100
    over_ah = max(cell.charge_ah - 0.97 * cell.capacity_ah, 0)
    for each in pack.cells:
        each.charge_ah -= over_ah


def true_imbalance(direct):
    return direct.venus.packs[0].imbalance
