"""What a config entry says of a battery that is watched through entities."""

from dataclasses import dataclass, field
from enum import StrEnum

from ..battery.model import Model

CONF_CELL_ENTITIES = "cell_entities"
CONF_CURRENT_ENTITY = "current_entity"
CONF_SOC_ENTITY = "soc_entity"
CONF_TEMPERATURE_ENTITY = "temperature_entity"
CONF_MORE_TEMPERATURE_ENTITIES = "more_temperature_entities"
CONF_VOLTAGE_ENTITY = "voltage_entity"
CONF_ALARM_ENTITIES = "alarm_entities"
CONF_BALANCER_ENTITY = "balancer_entity"
CONF_CAPACITY_AH = "capacity_ah"
CONF_CELL_COUNT = "cell_count"

USUAL_CELLS = 16
# More cells than these are more often parallel packs than one string.
MOST_CELLS, MOST_IN_A_PLAIN_LIST = 32, 16
# Stands in until the capacity is known, for what counts as no current.
_USUAL_AH = 100
# A worn pack may fill little of its rating, but half means one pack of two.
_FITTING_SHARE = (0.55, 1.5)


class Shape(StrEnum):
    """How a pack's cells are published."""

    CELLS = "cells"
    EXTREMES = "extremes"
    LIST = "list"


@dataclass(frozen=True, slots=True, kw_only=True)
class Setup:
    """The entities, and what the owner has said of the battery."""

    shape: Shape
    # Groups of entities. A group is one pack, or several in parallel.
    packs: list[list[str]]
    current_entity: str
    soc_entity: str | None = None
    temperature_entity: str | None = None
    more_temperature_entities: list[str] = field(default_factory=list)
    voltage_entity: str | None = None
    alarm_entities: list[str] = field(default_factory=list)
    balancer_entity: str | None = None
    # Of the whole battery.
    capacity_ah: float | None = None
    cell_count: int | None = None
    choice_id: str | None = None

    @property
    def cell_entities(self) -> list[str]:
        """The entities of all packs."""
        return [entity_id for pack in self.packs for entity_id in pack]

    @property
    def probes(self) -> list[str]:
        """The entities of the cells' temperatures."""
        every = (self.temperature_entity, *self.more_temperature_entities)
        return list(dict.fromkeys(filter(None, every)))

    @property
    def entities(self) -> list[str]:
        """Every entity that is read."""
        singles = (self.soc_entity, self.voltage_entity, self.balancer_entity)
        others = (self.current_entity, *singles, *self.probes, *self.alarm_entities)
        return list(dict.fromkeys([*self.cell_entities, *filter(None, others)]))

    def model(
        self,
        *,
        packs: int = 1,
        cells: int | None = None,
        knows_cells: bool = True,
        learnt_ah: float | None = None,
        coarse: bool = False,
        slow: bool = False,
    ) -> Model:
        """Return the battery's model, with what has been seen of it."""
        capacity_ah = self.capacity_ah or learnt_ah
        if (
            capacity_ah
            and learnt_ah
            and not _FITTING_SHARE[0] <= learnt_ah / capacity_ah <= _FITTING_SHARE[1]
        ):
            # The current is that of one pack, say. Shares of what it fills stay true.
            capacity_ah = learnt_ah
        single = self.shape is not Shape.EXTREMES
        return Model(
            key="entities",
            name="LFP",
            cells=cells or self.cell_count or USUAL_CELLS,
            pack_ah=(capacity_ah or _USUAL_AH) / packs,
            knows_capacity=capacity_ah is not None,
            rated=capacity_ah is not None and capacity_ah == self.capacity_ah,
            knows_cells=knows_cells and (single or self.cell_count is not None),
            max_packs=max(packs, len(self.packs)),
            reports_cells=single,
            reports_soc=self.soc_entity is not None,
            reports_temperature=bool(self.probes),
            polled=False,
            coarse=coarse,
            slow=slow,
            bleeds_from_mv=None,
        )
