"""What a battery is, and what it can report and do."""

from dataclasses import dataclass

NOMINAL_CELL_V = 3.2


@dataclass(frozen=True, slots=True, kw_only=True)
class Model:
    """A kind of battery. By default it can only be watched."""

    key: str
    name: str
    manufacturer: str | None = None
    cells: int
    pack_ah: float
    # False while `cells` or `pack_ah` only stands in.
    knows_cells: bool = True
    knows_capacity: bool = True
    # False where `pack_ah` was learnt from use, and so has faded with the cells.
    rated: bool = True
    max_packs: int = 1
    has_pv: bool = False
    # False where only the highest and the lowest cell can be read.
    reports_cells: bool = False
    reports_cycles: bool = False
    reports_soc: bool = True
    reports_temperature: bool = True
    # False where the values arrive at someone else's pace, and are all that is known:
    # such a battery shows no inverter, no flags and no firmware.
    polled: bool = True
    # Whether the cells come in steps of 10 mV, or minutes apart.
    coarse: bool = False
    slow: bool = False
    controllable: bool = False
    max_power_w: int = 0
    # Whether its stored power limits read 0 after a restart, whatever they are.
    hides_caps: bool = False
    # The lowest SOC at which the battery itself can be set to end a charge.
    lowest_charge_target: int = 100
    # The BMS bleeds a cell from this voltage on, if it is this far above the lowest.
    # None where that is not known.
    bleeds_from_mv: int | None = 3501
    bleeds_from_lead_mv: int = 30

    @property
    def pack_wh(self) -> float:
        """The nominal energy of one pack."""
        return self.cells * NOMINAL_CELL_V * self.pack_ah

    def takes_target(self, percent: int) -> bool:
        """Return whether the battery itself can end a charge at this SOC."""
        return self.lowest_charge_target <= percent < 100

    def mah(self, percent: float) -> float:
        """Return a share of one pack's capacity as a charge."""
        return self.pack_ah * 10 * percent

    def percent(self, amperes: float, seconds: float) -> float:
        """Return a charge as a share of one pack's capacity."""
        return amperes * seconds / 36 / self.pack_ah
