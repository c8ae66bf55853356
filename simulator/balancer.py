"""The BMS's passive balancing."""

from .cell import SECONDS_PER_HOUR, Cell
from .firmware import Build


class Balancer:
    """Bleeds the cells that lead."""

    def __init__(self, build: Build, cells: list[Cell]) -> None:
        self.bleeding_s = 0.0
        self.active = False
        self._rule = build.balancer
        self._firmware = build.firmware
        self._cells = cells

    def step(self, voltages_mv: list[float], current_a: float, seconds: float) -> None:
        """Choose the cells to bleed and take their charge."""
        lowest_mv = min(voltages_mv)
        spread_mv = max(voltages_mv) - lowest_mv
        allowed = spread_mv >= self._rule.min_spread_mv and self._allows(current_a)
        if not allowed and not self.active:
            return
        bleed_a = self._firmware.bleed_a * self._firmware.bleed_duty
        bled_ah = bleed_a * seconds / SECONDS_PER_HOUR
        self.active = False
        for cell, mv in zip(self._cells, voltages_mv, strict=True):
            cell.bleeding = allowed and self._selects(cell, mv, mv - lowest_mv)
            if cell.bleeding:
                cell.charge_ah -= bled_ah
                cell.bled_ah += bled_ah
                self.active = True
        if self.active:
            self.bleeding_s += seconds

    def _allows(self, current_a: float) -> bool:
        if current_a > self._rule.min_current_a:
            return True
        if current_a < -self._rule.min_current_a:
            return self._firmware.bleeds_in_discharge
        return self._firmware.bleeds_at_rest

    def _selects(self, cell: Cell, mv: float, lead_mv: float) -> bool:
        rule = self._rule
        if mv < rule.stop_below_mv or lead_mv < rule.stop_within_mv:
            return False
        return cell.bleeding or any(
            mv >= from_mv and lead_mv >= from_lead_mv
            for from_mv, from_lead_mv in rule.starts
        )
