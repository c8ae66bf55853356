"""A twin of the blueprint, for an inverter that keeps what it is told."""

from math import floor, inf

GRACE_S, PAUSE_S = 30, 900


class Copier:
    """Copies one limit to one setting, by calling `write` with the value."""

    def __init__(self, target, write):
        self._target, self._write = target, write
        self.value = target.safe
        self._limit = None
        self._wanted = self._fitted(target.safe)
        self._written_at = -inf
        # When it writes next, unless the limit changes first.
        self.due_at = inf

    def follow(self, limit, now):
        """Take in the limit, which is None while the sensor has no value."""
        if limit != self._limit:
            self._limit = limit
            self._wanted = self._fitted(self._target.safe if limit is None else limit)
            if self._wanted < self.value:
                self.due_at = now + GRACE_S if limit is None else now
            elif self._wanted > self.value and limit is not None:
                self.due_at = self._written_at + PAUSE_S
            else:
                self.due_at = inf
        if now >= self.due_at:
            self.value, self._written_at, self.due_at = self._wanted, now, inf
            self._write(self.value)

    def _fitted(self, limit):
        _, least, most, step = self._target
        return round(min(max(floor(limit / step + 1e-6) * step, least), most), 3)
