"""The figures that more than one state machine uses. docs/method.md explains them."""

# Cell voltages, in mV.
# A gentle charge that falls under this was lifted into the knee only by resistance.
PLATEAU_MV = 3360
KNEE_FOOT_MV = 3400
APPROACH_MV = 3450
# The taper starts here, and a run ends here. At full power, the cut-off is about half
# a minute away.
TAPER_MV = 3480
# A charge that stops above this is complete. Lower down, it may be a change of packs.
NEAR_TOP_MV = 3540
# Short of the BMS's own cut-off at 3.60 V.
TOP_MV = 3580
# No charge is commanded from here on.
CEILING_MV = 3620

# The time between two polls: near a threshold, and on the plateau.
CLOSE_POLL_S, SLOW_POLL_S = 2, 30

# AC power. On a Venus E it gives just over the 1 A from which the BMS bleeds.
TAPER_W = 95
# The most that a gentle charge is raised to.
GENTLE_W = 500
# The delta is then within about 15 mV of its value after 20 minutes.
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
