"""A battery's everyday life, and what to count of it."""

from simulator import Venus, profiles

from .rig import DAY

SCHEDULE = {"schedule": "weekday", "weekday": "sun"}
# The most sun of each day in turn, as a share of a clear one.
WEATHER = (1, 0.25, 0.7, 0.15, 0.3, 1, 0.1, 0.5, 0.2, 0.9, 0.15)


def live_in_a_house(venus, seed):
    capacity_wh = venus.build.model.pack_wh * len(venus.packs)
    sun = profiles.sun(0.4 * capacity_wh, clouds=0.3, seed=seed)
    venus.sun_w = lambda t: sun(t) * WEATHER[int(t // DAY) % len(WEATHER)]
    venus.house_w = profiles.house(0.025 * capacity_wh)


def soc_error_left_alone(model, days, *, seed, **kwargs):
    """Return the worst SOC error of a twin that no one looks after. An E v3 drifts."""
    venus = Venus(model, seed=seed, **kwargs)
    venus.user_mode = "self_consumption"
    live_in_a_house(venus, seed)
    tops = Tops(venus)
    while venus.time < days * DAY:
        venus.advance(60)
        tops.look()
    return tops.worst_soc_error


class Tops:
    """Counts, by the simulator's truth, how often each pack is filled from use."""

    def __init__(self, venus):
        self.count = 0
        self.worst_soc_error = 0
        self._venus = venus
        self._used = set(range(len(venus.packs)))

    def look(self):
        for slot, pack in enumerate(self._venus.packs):
            soc = pack.true_soc
            self.worst_soc_error = max(
                self.worst_soc_error, abs(pack.reported_soc - soc)
            )
            if soc < 94:
                self._used.add(slot)
            elif slot in self._used and (pack.full or soc > 99.93):
                self._used.remove(slot)
                self.count += 1
