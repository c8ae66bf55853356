"""Cell voltages as the registers show them."""

from random import Random

from .cell import CellString

# A prime, so that the noise does not repeat in step with a client's polling.
NOISE_SAMPLES = 499


class CellSensor:
    """Adds noise to the true voltages, and holds a sample until the next."""

    def __init__(self, string: CellString, noise_mv: float, random: Random) -> None:
        self._string = string
        self._noise = [
            random.uniform(-noise_mv, noise_mv)
            for _ in range(NOISE_SAMPLES + len(string.cells))
        ]
        self._offset = 0
        self._sample: list[int] | None = None

    def expire(self, now: float) -> None:
        """Drop the sample. Noise follows the time, not the number of reads."""
        self._sample = None
        self._offset = int(now) * len(self._string.cells) % NOISE_SAMPLES

    def sample(self) -> list[int]:
        """Return the held sample, measuring first if there is none."""
        if self._sample is None:
            self._sample = [
                round(cell.voltage_mv + cell.error_mv + self._noise[index])
                for index, cell in enumerate(self._string.cells, self._offset)
            ]
        return self._sample
