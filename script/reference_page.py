"""Write docs/reference.md from the code, and from the notes beside this file."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import time
from enum import StrEnum
import json
from pathlib import Path
from textwrap import fill
from types import SimpleNamespace
from typing import Any, cast, get_args, get_type_hints

from homeassistant.helpers.entity import EntityDescription
from homeassistant.util.yaml import load_yaml_dict

from custom_components.marstek_balance import binary_sensor, sensor, switch, trigger
from custom_components.marstek_balance.const import DOMAIN, Issue
from custom_components.marstek_balance.display.view import View
from custom_components.marstek_balance.lib import settings
from custom_components.marstek_balance.lib.battery.model import Model
from custom_components.marstek_balance.lib.reasons import Reason
from custom_components.marstek_balance.lib.venus.models import MODELS, VENUS_D
from custom_components.marstek_balance.sensor.health import pack_health_sensors
from custom_components.marstek_balance.sensor.live import pack_sensors
from custom_components.marstek_balance.sensor.status import INVERTER_SENSORS
from custom_components.marstek_balance.storage.entry import decode_settings

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "reference.md"
CODE = ROOT / "custom_components" / DOMAIN
TEXTS = json.loads((CODE / "translations" / "en.json").read_text(encoding="utf-8"))
NOTES = load_yaml_dict(ROOT / "script" / "reference_notes.yaml")
WATCHED = Model(
    key="watched",
    name="watched",
    cells=16,
    pack_ah=100,
    polled=False,
    reports_cells=True,
)
BATTERIES = (*MODELS.values(), WATCHED)


@dataclass(frozen=True)
class Entity:
    """An entity, and the batteries that have it."""

    domain: str
    description: EntityDescription
    on: tuple[Model, ...]

    @property
    def key(self) -> str:
        """The entity id without the battery's name."""
        return f"{self.domain}.{self.description.key}"

    @property
    def texts(self) -> Any:
        """Its English name, states and attributes."""
        key = self.description.translation_key or self.description.key
        return TEXTS["entity"][self.domain][key]

    @property
    def notes(self) -> Any:
        """What the code does not declare of it."""
        return NOTES["entities"].get(self.key, {})


def entities() -> Iterator[Entity]:
    """Yield a battery's entities."""

    def having(test: Callable[[Model], bool]) -> tuple[Model, ...]:
        return tuple(filter(test, BATTERIES))

    venus = having(lambda model: model.polled)
    for each in sensor.SENSORS:
        yield Entity("sensor", each, having(each.exists_fn))
    for each in INVERTER_SENSORS:
        yield Entity("sensor", each, (WATCHED,))
    for binary in binary_sensor.BINARY_SENSORS:
        yield Entity("binary_sensor", binary, venus if binary.of_poll else BATTERIES)
    views = [cast(View, SimpleNamespace(model=m, can_balance=True)) for m in BATTERIES]
    for toggle in switch.SWITCHES:
        on = tuple(view.model for view in views if toggle.exists_fn(view))
        yield Entity("switch", toggle, on)
    for domain in ("select", "button", "event"):
        for key in TEXTS["entity"][domain]:
            yield Entity(domain, EntityDescription(key=key), venus)


def _code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _table(header: str, rows: Iterable[Iterable[str]]) -> str:
    columns = header.split(", ")
    head, *body = (f"| {' | '.join(line)} |" for line in (columns, *rows))
    return "\n".join([head, "|---" * len(columns) + "|", *body])


def _list(items: Iterable[str]) -> str:
    return "\n".join(f"- {item}" for item in items)


def _unit(description: EntityDescription) -> str:
    unit = getattr(description, "native_unit_of_measurement", None)
    return f" ({unit})" if unit else ""


def _on(entity: Entity) -> str:
    if entity.on == BATTERIES:
        return "all"
    if entity.on == tuple(MODELS.values()):
        return "Venus"
    return ", ".join(model.name.removeprefix("Venus ") for model in entity.on)


def _entity_tables() -> Iterator[str]:
    every = list(entities())
    enabled = [e for e in every if e.description.entity_registry_enabled_default]
    yield _table(
        "Entity, On, Shows, Attributes",
        (
            (
                f"`{each.key}`",
                _on(each),
                f"**{each.texts['name']}**{_unit(each.description)}"
                + (f". {each.notes['note']}" if "note" in each.notes else ""),
                _code(each.notes.get("attributes", "").split()),
            )
            for each in enabled
        ),
    )
    disabled: dict[str, list[str]] = {}
    for each in every:
        if each not in enabled:
            name = f"`{each.description.key}`{_unit(each.description)}"
            disabled.setdefault(_on(each), []).append(name)
    yield "These sensors are disabled by default:"
    yield _table("On, Sensors", ((on, ", ".join(v)) for on, v in disabled.items()))


def _pack_sensors() -> Iterator[str]:
    described = pack_health_sensors(1) + pack_sensors(1, replace(VENUS_D, cells=1))
    yield _code(each.key for each in described) + ", and so on for each cell."


def _named(states: dict[str, str]) -> str:
    """Return the states, each with its name on screen if that is another word."""
    return ", ".join(
        f"`{key}`" if name.lower() == key.replace("_", " ") else f"`{key}` ({name})"
        for key, name in states.items()
    )


def _values() -> Iterator[str]:
    found: dict[str, list[str]] = {}
    for each in entities():
        if states := each.texts.get("state"):
            found[_named(states)] = [f"`{each.description.key}`"]
        for name, texts in each.texts.get("state_attributes", {}).items():
            if (states := texts.get("state")) and not set(states) <= set(Reason):
                owner = f"`{each.description.key}.{name}`"
                found.setdefault(_code(states), []).append(owner)
    for name, states in NOTES["status_keys"].items():
        found[_code(states.split())] = [f"The keys of `integration_status.{name}`"]
    yield _list(f"{', '.join(owners)}: {states}" for states, owners in found.items())


def _reasons() -> Iterator[str]:
    status = TEXTS["entity"]["sensor"]["integration_status"]
    words = status["state_attributes"]["reason"]["state"]
    yield _list(f"`{each}`: {words[each]}" for each in Reason)


def _actions() -> Iterator[str]:
    rows = []
    for name, action in load_yaml_dict(CODE / "services.yaml").items():
        texts = TEXTS["services"][name]
        fields = [
            f"`{key}`{' (required)' if field.get('required') else ''}: "
            + texts["fields"][key]["description"]
            for key, field in action["fields"].items()
            if key != "config_entry_id"
        ]
        rows.append((f"`{name}`", texts["description"], " ".join(fields)))
    yield _table("Action, What it does, Fields", rows)


def _events() -> Iterator[str]:
    # A trigger's class has its name.
    by_name = {
        getattr(trigger, name.title().replace("_", "")).event_type: name
        for name in load_yaml_dict(CODE / "triggers.yaml")
        if not name.startswith(".")
    }
    yield f"Every event has {_code(NOTES['in_every_event'].split())}."
    yield _table(
        "Event, Trigger, Fires for, Further data",
        (
            (
                f"`{event}`",
                f"`{by_name[event]}`" if event in by_name else "",
                notes["note"],
                _code(notes["data"].split()),
            )
            for event, notes in NOTES["events"].items()
        ),
    )


def _default(name: str, model: Model) -> str:
    value = getattr(decode_settings(model, {}), name)
    if isinstance(value, StrEnum):
        return str(TEXTS["selector"][name]["options"][value]).partition(":")[0]
    if isinstance(value, bool):
        return "On" if value else "Off"
    if name.endswith("_curve"):
        return f"`{value}`"
    if isinstance(value, time):
        return f"{value:%H:%M}"
    return "Empty" if value is None else str(value)


def _option(name: str, option: settings.Option, model: Model) -> str:
    """Return an option's default, and its bounds."""
    if name in settings.POWERS and not getattr(settings.Settings(), name):
        return "The model's rating"
    bounds = f"{option.lowest} to {option.highest} {option.unit or ''}".strip()
    return _default(name, model) + (f" ({bounds})" if option.highest else "")


def _options() -> Iterator[str]:
    hints = get_type_hints(settings.Settings, include_extras=True)
    declared = {name: get_args(h)[1] for name, h in hints.items() if get_args(h)}
    for page in (*settings.PAGES, *settings.WATCHED_PAGES):
        model = VENUS_D if page in settings.PAGES else WATCHED
        texts = TEXTS["options"]["step"][page]
        whose = "A watched battery" if model is WATCHED else "A Venus"
        yield f"### {whose}: {texts['title']}"
        yield NOTES["options"][page]
        yield _list(
            f"{texts['data'][name]}: {_option(name, option, model)}"
            for name, option in declared.items()
            if option.is_on(page, model)
        )


def _issues() -> Iterator[str]:
    yield _list(TEXTS["issues"][each]["title"].format(name="…") for each in Issue)


_SECTIONS = {
    "Entities": _entity_tables,
    "Packs": _pack_sensors,
    "States and values": _values,
    "Reasons": _reasons,
    "Actions": _actions,
    "Events and triggers": _events,
    "Options": _options,
    "Repair issues": _issues,
}


def page() -> str:
    """Return the whole page."""
    blocks = ["# Reference", "`script/reference` writes this page from the code."]
    for title, section in _SECTIONS.items():
        blocks += [f"## {title}", *NOTES["sections"][title].splitlines(), *section()]
    wrapped = (
        block if "\n" in block else fill(block, 150, break_on_hyphens=False)
        for block in blocks
    )
    return "\n\n".join(wrapped) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
