"""Which entity is which cell of which pack, going by the entities' names."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
import re

from ..lib.gate.setup import MOST_CELLS, Shape
from ..lib.gate.values import EMPTY_UNDER_MV, LEAST_CELLS, MOST_VALUES
from .catalog import NO_CELL_FROM_MV, Sensor, words_of

_CELL = re.compile(r"(?:cell|zell|cel)[a-z]*")
_PACKS = {"pack", "module", "battery", "bms", "slave"}
_EXTREMES = {"max", "maximum", "high", "highest", "min", "minimum", "low", "lowest"}
_SUMMARIES = {
    "delta",
    "diff",
    "difference",
    "average",
    "avg",
    "mean",
    "index",
    "number",
}


@dataclass(frozen=True, slots=True)
class Layout:
    """The entities of each pack, in the order of its cells."""

    shape: Shape
    packs: list[list[str]]


type _Words = tuple[str, ...]
# What an entity's name says: its pack, and its place there.
type _Place = tuple[_Words, int] | None


def lay_out(sensors: Sequence[Sensor]) -> Layout | None:
    """Return the layout in the most detailed shape that these entities allow."""
    if lists := [each for each in sensors if each.listed_mv]:
        ordered = sorted(lists, key=lambda each: order_of(words_of(each.entity_id)))
        return Layout(Shape.LIST, [[each.entity_id] for each in ordered])
    usable = [each for each in sensors if not _is(each, _SUMMARIES)]
    cells = [each for each in usable if not _is(each, _EXTREMES)]
    # Beside numbered cells, the rest are settings or summaries that we do not know.
    if len(numbered := list(filter(_is_numbered, cells))) >= LEAST_CELLS:
        cells = numbered
    if len(cells) >= LEAST_CELLS:
        return _lay_out_cells(cells)
    if len(usable) == 2 and not any(_is_numbered(each) for each in cells):
        return Layout(Shape.EXTREMES, [sorted(each.entity_id for each in usable)])
    extremes = [each for each in usable if each not in cells]
    packs = _group(extremes, _as_extreme, range(2, 3))
    return Layout(Shape.EXTREMES, packs) if packs else None


def _lay_out_cells(cells: Sequence[Sensor]) -> Layout | None:
    """Prefer names that divide the cells into packs to one long run of numbers."""
    for most in (MOST_CELLS, MOST_VALUES):
        for place_of in (_after_cell, _last_number):
            if packs := _group(cells, place_of, range(LEAST_CELLS, most + 1)):
                return Layout(Shape.CELLS, packs)
    unordered = [each.entity_id for each in cells]
    return Layout(Shape.CELLS, [unordered]) if len(cells) <= MOST_CELLS else None


def left_out(pack: Sequence[Sensor], others: Sequence[Sensor]) -> list[str]:
    """Return those of the other entities that are cells of this pack too."""
    for place_of, kind in product((_after_cell, _last_number), range(3)):
        places = {place_of(words_of(each.names[kind])) for each in pack}
        numbers = {place[1] for place in places if place}
        stems = {place[0] for place in places if place}
        if len(stems) == 1 and len(numbers) == len(pack):
            break
    else:
        return []
    slots = {
        place[1]: each
        for each in others
        if (place := place_of(words_of(each.names[kind])))
        and place[0] in stems
        and place[1] not in numbers
    }

    def is_a_cell(number: int) -> bool:
        if (mv := slots[number].cells_mv[0]) is not None:
            return EMPTY_UNDER_MV < mv < NO_CELL_FROM_MV
        # Several silent slots at the end are those that a smaller pack leaves unused.
        amid = number < max(numbers)
        return slots[number].value is None and (amid or len(slots) == 1)

    return [slots[number].entity_id for number in sorted(slots) if is_a_cell(number)]


def _is(sensor: Sensor, kinds: set[str]) -> bool:
    """Look at the end of the names only, since a battery may be called Delta or Max."""
    for name in sensor.names:
        words = words_of(name)
        if cell := [at for at, word in enumerate(words) if _CELL.fullmatch(word)]:
            near = words[max(cell[-1] - 1, 0) :]
            numbered = _after_cell(words) is not None
            return not kinds.isdisjoint(near[1:] if numbered else near)
    return any(not kinds.isdisjoint(words_of(name)[-3:]) for name in sensor.names)


def _is_numbered(sensor: Sensor) -> bool:
    return any(_after_cell(words_of(name)) for name in sensor.names)


def _group(
    sensors: Sequence[Sensor], place_of: Callable[[_Words], _Place], sizes: range
) -> list[list[str]] | None:
    """Group by the first kind of name that gives every entity a place of its own."""
    for kind in range(3):
        packs: dict[_Words, dict[int, str]] = defaultdict(dict)
        for each in sensors:
            if place := place_of(words_of(each.names[kind])):
                packs[place[0]][place[1]] = each.entity_id
        counts = [len(pack) for pack in packs.values()]
        if sum(counts) == len(sensors) > 0 and all(n in sizes for n in counts):
            return [_in_order(packs[key]) for key in sorted(packs, key=order_of)]
    return None


def _in_order(pack: Mapping[int, str]) -> list[str]:
    return [pack[place] for place in sorted(pack)]


def order_of(words: _Words) -> tuple[list[int], _Words]:
    """Return a key that sorts names by their numbers."""
    return [int(digits) for digits in re.findall(r"\d+", " ".join(words))], words


def _after_cell(words: _Words) -> _Place:
    """Take the first number after the word for a cell, unless it is a pack's."""
    after_cell = False
    for at, word in enumerate(words):
        if after_cell and word.isdigit() and words[at - 1] not in _PACKS:
            return words[:at] + words[at + 1 :], int(word)
        after_cell |= bool(_CELL.fullmatch(word))
    return None


def _last_number(words: _Words) -> _Place:
    """Take the last number. The first of several equal names has none."""
    name = "_".join(words)
    if match := re.fullmatch(r"(.*?)_?(\d+)(\D*)", name):
        return words_of(match[1] + match[3]), int(match[2])
    return words, 1


def _as_extreme(words: _Words) -> _Place:
    found = [at for at, word in enumerate(words) if word in _EXTREMES]
    if not found:
        return None
    at = found[-1]
    return words[:at] + words[at + 1 :], words[at].startswith(("max", "high"))
