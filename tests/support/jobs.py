"""A whole balancing job in a simulated home, beside the simulator's truth."""

from dataclasses import dataclass

from custom_components.marstek_balance.lib.control.balance.forecast import forecast
from custom_components.marstek_balance.lib.control.balance.work import Phase
from simulator import OTHER_MAKES, Firmware, Scatter, profiles

from .direct import Direct
from .samples import DAY, HOUR

# The simulated BMS bleeds half of the time.
DUTY = Firmware().bleed_duty


@dataclass(frozen=True)
class Case:
    model: str
    bleed_ma: int
    imbalance: float
    fade: float = 0
    curve: str = "late_step"
    seed: int = 0


class Home(Direct):
    """A battery that the sun fills every day, and the house empties every night."""

    def __init__(self, case, **settings):
        super().__init__(
            case.model,
            soc=60,
            seed=case.seed,
            imbalance=case.imbalance,
            fade=case.fade,
            curve=OTHER_MAKES[case.curve],
            scatter=Scatter(),
            firmware=Firmware(bleed_a=case.bleed_ma / 1000 / DUTY),
            settings={"taper": False} | settings,
            slow_s=60,
        )
        venus, pack_wh = self.venus, self.model.pack_wh
        self.pack = venus.packs[0]
        venus.sun_w = profiles.sun(0.55 * pack_wh)
        venus.house_w = profiles.house(0.05 * pack_wh)
        self.import_kwh = 0
        # Once an hour: the true imbalance, and the one that is shown.
        self.moments = []

    def step(self):
        before_s = self.venus.time
        super().step()
        hours = (self.venus.time - before_s) / HOUR
        self.import_kwh += max(self.venus.grid_w, 0) * hours / 1000
        if before_s // HOUR != self.venus.time // HOUR:
            self.moments.append((self.pack.imbalance, self.finding(1).imbalance))

    def live(self, days):
        """Let some days pass, and return what the house imported in each."""
        end_s, before_kwh = self.venus.time + days * DAY, self.import_kwh
        self.run_until(lambda: self.venus.time >= end_s, 2 * days * DAY)
        return (self.import_kwh - before_kwh) / days

    @property
    def run(self):
        return self.state.work and self.state.work.run

    @property
    def bleed(self):
        return self.ledgers[1].bleed

    @property
    def forecast(self):
        return forecast(self.report, self.settings, self.run)

    @property
    def held(self):
        """The share of the moments with bounds at which those held the truth."""
        known = [(truth, shown) for truth, shown in self.moments if shown.high]
        return sum(shown.low <= truth <= shown.high for truth, shown in known) / len(
            known
        )

    def _close_s(self):
        """Leave out the polls that the controller passes over as uneventful."""
        work, pack = self.state.work, self.snapshot.active
        gentle = work and work.stage.phase is Phase.CHARGE
        return 6 if gentle and pack.max_mv < 3570 else 2
