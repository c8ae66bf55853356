"""What the owner has chosen for the estimates, with the defaults."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class EstimateSettings:
    """A field is named as its option is."""

    plan_start_mv: int = 20
    plan_stop_mv: int = 10
    plan_min_mv: int = 3400
    plan_max_temperature: int = 50
    # In ohms, with the BMS's duty cycle in it: 50 mA at 3.5 V.
    bleed_resistance: int = 70
    # The true current, in percent of the reported one, and what to add to that.
    current_gain: int = 100
    current_offset_ma: int = 0
