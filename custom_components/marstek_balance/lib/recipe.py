"""The figures that more than one state machine uses. docs/care.md has the reasons."""

# Cell voltages, in mV.
PLATEAU_MV = 3360
KNEE_FOOT_MV = 3400
APPROACH_MV = 3450
# The taper starts here, and a run ends here.
TAPER_MV = 3480
# A charge that stops above this is complete. Lower down, it may be a change of packs.
NEAR_TOP_MV = 3540
TOP_MV = 3580
CEILING_MV = 3620

# The time between two polls: near a threshold, and on the plateau.
CLOSE_POLL_S, SLOW_POLL_S = 2, 30

TAPER_W = 95
# The most that a gentle charge is raised to.
GENTLE_W = 500
REST_S = 60
REST_LIMIT_S = REST_S + 30

# A charge that stays on the plateau for this long began too early.
PLATEAU_S = 120

# An inverter's dip shows no power for less than this, and so does a change of packs.
REFUSAL_S = 15
REFUSAL_WITH_PACKS_S = 45

# Below this, little is left after the inverter's losses.
LOWEST_CHARGE_POWER_W = 200
# The most that a power register takes.
HIGHEST_POWER_W = 2500
# The BMS stops bleeding at this delta, so a run ends there.
BALANCED_MV = 30

# An inverter shows up to this much while it stands by.
NO_POWER_W = 25

HOUR_S = 3600
# No register limits the PV of a Venus A or D.
PV_CHARGING_W = 50
