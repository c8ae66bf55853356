"""The firmware that a story runs on: a habit by name, and unknowns by seed."""

from dataclasses import replace
from random import Random

from simulator import Firmware

HABITS = {
    "usual": Firmware(),
    "late_cut_off": Firmware(cutoff_mv=3690),
    "deaf_to_release": Firmware(release_works=False),
    "forgets_mode": Firmware(g2_restores_mode=False),
}
UNKNOWNS = {
    "bleed_a": (0.03, 0.08, 0.3),
    "bleeds_at_rest": (False, True),
    "bleeds_in_discharge": (False, True),
    "loss_w": (25, 40, 55),
    "lockout_release_soc": (97, 99, 99.5),
    "discharge_clears_lockout": (False, True),
    "cutoff_zeroes_limit": (False, True),
    "soc_drift_w": (0, 15, 40),
    "rotation_gap_s": (15, 30),
    "rotation_zeroes_limit": (False, True),
    "rotation_step_at_95": (False, True),
    "command_delay_s": (0.5, 1, 5),
    "two_minute_dips": (False, True),
    "watchdog_s": (None, None, None, 100),
    "control_drops_after_s": (None, None, None, 300),
    "g2_cutoffs_bind_remote": (False, True),
    "g2_gap": ("exception", "zeros", "silence"),
    "cell_refresh_s": (0, 1, 5),
}


def firmware_of(habit, seed):
    """Seed 0 leaves the unknowns at the simulator's defaults."""
    random = Random(seed)
    drawn = {name: random.choice(values) for name, values in UNKNOWNS.items()}
    return replace(HABITS[habit], **drawn) if seed else HABITS[habit]
