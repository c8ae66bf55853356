"""Rule 4: since when the battery's data has given cause for doubt."""

import math

# Frozen cells show only once this much, in percent, has gone in: half as much again
# as lib/health/safety.py states, since the integration counts from polls.
KNEE_MV, IN_KNEE, ON_PLATEAU = 3450, 0.15, 7.5


class Doubts:
    def __init__(self, battery, facts):
        self._battery, self._facts = battery, facts
        self._lowest = None
        self._frozen_shown_at = math.inf

    @property
    def since(self):
        plain = [at for name, at in self._facts.doubts.items() if name != "frozen"]
        return min([*plain, self._frozen_shown_at])

    def tick(self, now, *, in_touch):
        pack = self._battery.pack
        if not in_touch or self._facts.doubts.keys() != {"frozen"}:
            self._lowest, self._frozen_shown_at = None, math.inf
            return
        if self._lowest is None or self._lowest[0] is not pack:
            self._lowest, self._frozen_shown_at = (pack, pack.true_soc), math.inf
        self._lowest = pack, min(self._lowest[1], pack.true_soc)
        enough = IN_KNEE if max(pack.sensor.sample()) >= KNEE_MV else ON_PLATEAU
        if pack.true_soc - self._lowest[1] >= enough:
            self._frozen_shown_at = min(self._frozen_shown_at, now)
