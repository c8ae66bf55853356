"""What a battery has been through before the demo starts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta

from simulator import Venus

# The hours, and the watts of sun and of the house: full, down to the reserve, and full.
CYCLE = ((0.5, 1500, 0), (3, 0, 1800), (3, 2000, 0), (0.5, 0, 400))


@dataclass(frozen=True)
class Life:
    """Months with a cycle in each, and what has happened at their end."""

    months: int = 1
    # The lithium that the cells lose in a year, in percent.
    yearly_fade: float = 0
    # The registers that show a fault, from the last half hour on.
    breaks: Mapping[int, int] = field(default_factory=dict)
    # How long ago the battery stopped answering.
    away_for: timedelta = timedelta()

    def age_a_month(self, venus: Venus) -> None:
        """Take a month's lithium from every cell."""
        lost_ah = venus.build.model.capacity_ah * self.yearly_fade / 100 / 12
        for pack in venus.packs:
            for cell in pack.cells:
                cell.lose_lithium(lost_ah)
