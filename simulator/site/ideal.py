"""The charge that a controller takes in if it knows the truth and acts at once."""

from .day import Day
from .pack import Pack

# It holds the highest cell at the first, and the lowest at the second.
TOP_V, BOTTOM_V = 3.45, 2.8
_STEP_S = 30


def ideal_intake_ah(day: Day) -> float:
    """Return the day's charge, within the battery's ratings and never under 0 °C."""
    pack, weather, intake_ah = Pack(day.pack, day.start_soc), day.weather, 0.0
    for surplus_c, celsius in zip(weather.surplus_c, weather.celsius, strict=True):
        pack.set_temperature(celsius)
        surplus_a = surplus_c * day.pack.capacity_ah
        for _ in range(60 // _STEP_S):
            pack.begin_step(_STEP_S)
            if surplus_a > 0:
                most_a = min(surplus_a, day.max_charge_a) if celsius >= 0 else 0
                current_a = pack.current_for(max, TOP_V, 0, most_a)
                intake_ah += current_a * _STEP_S / 3600
            else:
                least_a = max(surplus_a, -day.max_discharge_a)
                current_a = pack.current_for(min, BOTTOM_V, least_a, 0)
            pack.conduct(current_a)
    return intake_ah
