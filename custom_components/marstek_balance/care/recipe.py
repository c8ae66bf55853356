"""The figures that more than one state machine uses. docs/care.md has the reasons."""

# Cell voltages, in mV.
PLATEAU_MV = 3360
KNEE_FOOT_MV = 3400
APPROACH_MV = 3450
TAPER_MV = 3480
TOP_MV = 3580
CEILING_MV = 3620

TAPER_W = 95
REST_S = 60

# Rotating packs and the inverter's dips also show no power, but for less than this.
REFUSAL_S = 45
# No register limits the PV of a Venus A or D.
PV_CHARGING_W = 50
