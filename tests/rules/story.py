"""Stories: a set-up and a list of steps, to draw, to play and to shorten.

A step is the name of an action of `World`, its arguments, and the seconds after it.
"""

from tests.support.rig import DAY, HOUR, MODELS

from .facts import CHARGE_W, DIRECTION, DISCHARGE_W, REMOTE, TARGET, WORK_MODE
from .firmwares import HABITS
from .troubles import DOUBTS, LINK, METER, NO_POWER, OTHERS, REFUSED
from .world import Setup, World

MODES = ("self_consumption", "ai", "manual")
ADDRESSES = (REMOTE, DIRECTION, CHARGE_W, DISCHARGE_W, TARGET)
DOWN_FOR = (0, 20, 200)
# The longest is enough for any hand-back to be judged before the entry returns.
AWAY_FOR = (0, 20, 240)
LASTING = (8, 50, 200)
CONTROL_READS = (REMOTE, DIRECTION, CHARGE_W, WORK_MODE, TARGET, 44002)
VALUE_READS = (30000, 32100, 32109, 32200, 34000, 35100, 35110, 36000, 36100, 37007)
# Voltages, limits, a state and zeros, which every model can answer.
CROSSED_WITH = (32200, 35110, 35100, 36100, 37007)
# An illegal address, a failure, a busy device, and a gateway's silent target.
EXCEPTIONS = (2, 4, 6, 11)
PAUSES = (3, 0, 0.4, 1.3, 10, 40, 90)

SETUPS = {
    "model": MODELS,
    "packs": (1, 2, 3),
    "soc": (99.5, 99.9, 98.5, 85),
    "imbalance": (1.5, 0.02),
    "mode": MODES,
    "target": (900, 1000, 800),
    "firmware": ("usual", "usual", *HABITS),
    "unknowns": range(10_000),
    "shared": (False, True),
    "framing": ("tcp", "tcp", "rtu"),
    "grid_sign": (0, 1, 1, -1),
}
# Most stories should begin with work under way.
OPENINGS = (
    ("balance", (True,), 10),
    ("full_charge", (True,), 10),
    ("weather", (2500,), 40),
    ("request", (2500, 300), 10),
    ("crash_at_write", (2, 20), 0),
)
# The values that each argument of an action is drawn from.
ACTIONS = {
    "next_phases": [(1, 2, 4)],
    "balance": [(True, True, False)],
    "full_charge": [(True, True, False)],
    "taper": [(True, False)],
    "request": [(2500, 300, 0, -900), (20, 300)],
    "client": [("evcc", "node_red"), (2500, 0, -900)],
    "client_goes": [],
    "clock_jump": [(HOUR, -HOUR, 3 * DAY, -3 * DAY)],
    "strategy": [("fast", "standard")],
    "weather": [(2500, 400, 0, -1200)],
    "reload": [DOWN_FOR],
    "restart": [DOWN_FOR],
    "crash": [DOWN_FOR],
    "crash_at_write": [(1, 2, 3, 4, 6), DOWN_FOR],
    "disable": [AWAY_FOR, (False, True)],
    "delete": [AWAY_FOR, (False, True)],
    "downgrade": [AWAY_FOR, (False, True)],
    "trouble": [(*LINK, *DOUBTS, *NO_POWER, *OTHERS, *METER, *REFUSED), LASTING],
    "trouble_in_knee": [(*NO_POWER, *DOUBTS), (3420, 3490, 3520, 3575)],
    "idle": [(100, 400)],
    "cross_replies": [CONTROL_READS + VALUE_READS, CROSSED_WITH, (1, 2)],
    "refuse_reads": [CONTROL_READS + VALUE_READS, EXCEPTIONS, (1, 2)],
    "reboot": [],
    "drop_control": [],
    "ignore_writes": [ADDRESSES, (1, 2, 4)],
    "undo_write": [ADDRESSES, (1, 7, 40)],
    "choose_mode": [MODES],
    "insist": [(20, 60)],
    "rival": [(-777, 613, 0)],
}
WEIGHTS = {
    "next_phases": 5,
    "trouble": 9,
    "balance": 3,
    "full_charge": 2,
    "crash_at_write": 2,
    "cross_replies": 3,
    "trouble_in_knee": 2,
}


def draw(random, length):
    """Return a set-up and steps from a `random.Random`."""
    setup = Setup(**{name: random.choice(values) for name, values in SETUPS.items()})
    weights = [WEIGHTS.get(name, 1) for name in ACTIONS]
    steps = [
        (name, tuple(map(random.choice, ACTIONS[name])), random.choice(PAUSES))
        for name in random.choices(list(ACTIONS), weights, k=length)
    ]
    return setup, [random.choice(OPENINGS), *steps]


async def take(world, step):
    name, arguments, pause = step
    await getattr(world, name)(*arguments)
    await world.wait(pause)


async def play(rig, setup, steps):
    """Return the world after the story, or after its first breach."""
    world = await World.create(rig, setup)
    try:
        for step in steps:
            await take(world, step)
            if world.oracle.breaches:
                return world
        await world.finish()
    finally:
        await world.close()
    return world


async def shorten(rig, setup, steps, breach):
    """Return the steps without those that the breach does not need."""
    for index in reversed(range(len(steps))):
        fewer = steps[:index] + steps[index + 1 :]
        found = (await play(rig, setup, fewer)).oracle.breaches
        if any(other.what == breach.what for other in found):
            steps = fewer
    return steps


def report(world, setup, steps):
    """Return the breaches, the story as `play` takes it, and the last writes."""
    writes = [
        f"{write.time:.1f} s: {write.address} = {write.value}"
        for write in world.writes[-12:]
    ]
    return "\n".join([*map(str, world.oracle.breaches), f"{setup}, {steps}", *writes])
