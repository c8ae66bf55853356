"""What Home Assistant knows of other integrations' entities and devices."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import and_
import re
from typing import Any

from homeassistant.const import (
    ATTR_DEVICE_CLASS,
    ATTR_UNIT_OF_MEASUREMENT,
    EntityCategory,
    Platform,
)
from homeassistant.core import HomeAssistant, split_entity_id
from homeassistant.helpers import device_registry as dr, entity_registry as er
from homeassistant.util import slugify

from ..const import DOMAIN
from ..lib.gate.values import cell_mv, listed_cells, number, unit_of

NO_CELL_FROM_MV = 5000

_DOMAINS = (Platform.SENSOR, Platform.BINARY_SENSOR, Platform.NUMBER)
_STATE_CLASS = "state_class"
# What entities of so many units have in common cannot be what they measure.
_MIXED_UNITS = 3


@dataclass(frozen=True, kw_only=True)
class Sensor:
    """An entity, which may be disabled."""

    entity_id: str
    # Its unique id, entity id and name. An owner can change all but the first.
    names: tuple[str, str, str]
    # The words of each name without the device's, which may be "Inverter" or "Max".
    phrases: tuple[str, ...]
    device_id: str | None
    state: str | None
    attributes: Mapping[str, Any]
    # In lower case.
    unit: str
    device_class: str | None
    state_class: str | None
    configures: bool
    disabled: bool
    ours: bool

    @property
    def domain(self) -> str:
        """Its kind of entity."""
        return split_entity_id(self.entity_id)[0]

    @property
    def value(self) -> float | None:
        """The number in its state."""
        return number(self.state)

    @cached_property
    def words(self) -> set[str]:
        """The words of its phrases."""
        return {word for phrase in self.phrases for word in phrase.split()}

    @cached_property
    def listed_mv(self) -> list[int | None]:
        """The cells in one of its attributes."""
        return listed_cells(self.attributes)

    @property
    def cells_mv(self) -> list[int | None]:
        """The cells that it lists, or else the one that it is."""
        return self.listed_mv or [cell_mv(self.state, self.unit)]

    def says(self, terms: re.Pattern[str]) -> bool:
        """Return whether one of its names holds one of these terms."""
        return any(map(terms.search, self.phrases))


class Catalog:
    """Describes entities as they are now. It is made for one job and not kept."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._devices, self._entities = dr.async_get(hass), er.async_get(hass)
        self._shared: dict[str, list[Counter[str]]] = {}

    def get(self, entity_id: str | None) -> Sensor | None:
        """Return an entity, if there is one of that id."""
        if not entity_id:
            return None
        entry = self._entities.async_get(entity_id)
        state = self._hass.states.get(entity_id)
        if entry is None and state is None:
            return None
        attributes: Mapping[str, Any] = state.attributes if state else {}
        # A disabled entity has no state, so its entry must do.
        known = {**(_registered(entry) if entry else {}), **attributes}
        names, device_id = self._names(entity_id), entry.device_id if entry else None
        return Sensor(
            entity_id=entity_id,
            names=names,
            phrases=self._phrases(names, device_id),
            device_id=device_id,
            state=state.state if state else None,
            attributes=attributes,
            unit=unit_of(known.get(ATTR_UNIT_OF_MEASUREMENT)),
            device_class=known.get(ATTR_DEVICE_CLASS),
            state_class=known.get(_STATE_CLASS),
            configures=bool(entry and entry.entity_category is EntityCategory.CONFIG),
            disabled=bool(entry and entry.disabled),
            ours=bool(entry and entry.platform == DOMAIN),
        )

    def all(self, entity_ids: Iterable[str | None]) -> list[Sensor]:
        """Return those of these entities that there are."""
        return list(filter(None, map(self.get, entity_ids)))

    def on(self, device_ids: Iterable[str | None]) -> list[Sensor]:
        """Return the entities that other integrations have on these devices."""
        return self.all(
            entry.entity_id
            for device_id in dict.fromkeys(filter(None, device_ids))
            for entry in er.async_entries_for_device(self._entities, device_id, True)
            if entry.domain in _DOMAINS and entry.platform != DOMAIN
        )

    def beside(self, sensors: Collection[Sensor]) -> list[Sensor]:
        """Return the others of their kind on their devices, or like them on none."""
        devices = {each.device_id for each in sensors}
        domains = {each.domain for each in sensors}
        found = self.on(devices)
        if None in devices:
            found += self.all(
                entity_id
                for entity_id in self._hass.states.async_entity_ids(domains)
                if not getattr(self._entities.async_get(entity_id), "device_id", None)
            )
        own = {each.entity_id for each in sensors}
        return [s for s in found if s.domain in domains and s.entity_id not in own]

    def family(self, device_id: str) -> list[str]:
        """Return a device, those that it connects, and the children of them all."""
        connected = [
            device.id
            for entry in self._hass.config_entries.async_entries()
            for device in dr.async_entries_for_config_entry(
                self._devices, entry.entry_id
            )
            if device.via_device_id == device_id
        ]
        children = [
            child.id
            for parent in (device_id, *connected)
            for child in dr.async_entries_for_parent_device(self._devices, parent)
        ]
        return [device_id, *connected, *children]

    def _names(self, entity_id: str) -> tuple[str, str, str]:
        entry = self._entities.async_get(entity_id)
        state = self._hass.states.get(entity_id)
        name = state.name if state else entry and (entry.name or entry.original_name)
        unique_id = str(entry.unique_id) if entry else ""
        return unique_id, split_entity_id(entity_id)[1], name or ""

    def _phrases(self, names: Iterable[str], device_id: str | None) -> tuple[str, ...]:
        spoken = self._without_device_name(names, device_id)
        if not device_id:
            return tuple(map(" ".join, spoken))
        if device_id not in self._shared:
            self._shared[device_id] = self._shared_words(device_id)
        for words, shared in zip(spoken, self._shared[device_id], strict=False):
            for word in (shared & Counter(words)).elements():
                words.remove(word)
        return tuple(map(" ".join, spoken))

    def _without_device_name(
        self, names: Iterable[str], device_id: str | None
    ) -> list[list[str]]:
        device = self._devices.async_get(device_id) if device_id else None
        titles = filter(None, (device.name_by_user, device.name) if device else ())
        pattern = "|".join(f" {_phrase(title)} " for title in titles) or " "
        return [
            re.sub(pattern, " ", f" {_phrase(name)} ", count=1).split()
            for name in names
        ]

    def _shared_words(self, device_id: str) -> list[Counter[str]]:
        """Return, for each kind of name, the prefix that a device's entities share."""
        entries = er.async_entries_for_device(self._entities, device_id, True)
        entries = [entry for entry in entries if entry.domain in _DOMAINS]
        if len({entry.unit_of_measurement for entry in entries}) < _MIXED_UNITS:
            return []
        spoken = [
            self._without_device_name(self._names(entry.entity_id), device_id)
            for entry in entries
        ]
        return [reduce(and_, map(Counter, kind)) for kind in zip(*spoken, strict=True)]


def _registered(entry: er.RegistryEntry) -> dict[str, Any]:
    return {
        **(entry.capabilities or {}),
        ATTR_UNIT_OF_MEASUREMENT: entry.unit_of_measurement,
        ATTR_DEVICE_CLASS: entry.original_device_class,
    }


def words_of(name: str) -> tuple[str, ...]:
    """Return the words and numbers of a name, however it is written."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    slug = re.sub(r"(cell|voltage|volt|pack|module)(?=\d)", r"\1_", slugify(spaced))
    return tuple(slug.split("_"))


def _phrase(name: str) -> str:
    """Return a name's words, with "mos1" as two."""
    return re.sub(r"\b([a-z]+)(\d\d?)\b", r"\1 \2", " ".join(words_of(name)))
