"""The stored power limits 44002 and 44003, with their misleading read-back."""

from .firmware import Build
from .timeline import Timeline

E3_READ_BACK_AFTER_S = 30.0


class PowerLimit:
    """A limit that is kept twice: by the controller and by the inverter."""

    def __init__(self, build: Build, timeline: Timeline) -> None:
        self._model = build.model
        self._timeline = timeline
        self._factory_w = build.firmware.factory_limit_w
        self.applied_w = self._stored_w = self._factory_w
        self._readable = not build.model.stacked

    @property
    def shown_w(self) -> int:
        """Return what the register reads."""
        return self._stored_w if self._readable else 0

    def write(self, watts: int) -> bool:
        """Set the limit, and return whether that wrote to the EEPROM."""
        self._readable = True
        if watts == self._stored_w:
            return False
        self.applied_w = self._stored_w = watts
        return True

    def restart(self, down_s: float) -> None:
        """Go through a reboot, which only the inverter's copy survives intact."""
        if not self._model.g3:
            return
        self._stored_w = self._stored_w or self._factory_w
        self._readable = False
        if not self._model.stacked:
            self._timeline.after(down_s + E3_READ_BACK_AFTER_S, self._show)

    def _show(self) -> None:
        self._readable = True
