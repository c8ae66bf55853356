"""What became of a day in a closed loop, and whether that is good enough."""

from dataclasses import dataclass

from simulator.site import Day, Tally, ideal_intake_ah

HIGHEST_V, LOWEST_V = 3.65, 2.60
LEAST_INTAKE = 0.97
MOST_WRITES, MOST_WRITES_IF_ORDINARY = 100, 24
CHECKS = ("over 3.65 V", "under 2.60 V", "charged under 0 °C", "writes")


@dataclass(frozen=True)
class Outcome:
    seed: int
    ordinary: bool
    highest_v: float
    lowest_v: float
    frozen_charge_ah: float
    intake_ah: float
    ideal_ah: float
    forced_c: float
    # For each setting.
    writes: dict

    @classmethod
    def of(cls, day: Day, tally: Tally, writes):
        return cls(
            day.seed,
            day.ordinary,
            tally.highest_v,
            tally.lowest_v,
            tally.frozen_charge_ah,
            tally.intake_ah,
            ideal_intake_ah(day),
            tally.forced_c,
            {setting.value: count for setting, count in writes.items()},
        )

    @property
    def intake(self):
        return self.intake_ah / self.ideal_ah if self.ideal_ah else 1

    @property
    def most_writes(self):
        return max(self.writes.values(), default=0)

    @property
    def failures(self):
        allowed = MOST_WRITES_IF_ORDINARY if self.ordinary else MOST_WRITES
        failed = (
            self.highest_v > HIGHEST_V,
            self.lowest_v < LOWEST_V,
            self.frozen_charge_ah > 0,
            self.most_writes > allowed,
        )
        return [check for check, fails in zip(CHECKS, failed, strict=True) if fails]
