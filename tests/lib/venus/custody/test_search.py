"""The search at a depth that is quick. script/bench -k custody goes to three."""

import pytest

from custom_components.marstek_balance.lib.venus.custody.hold import Phase

from .search.explorer import STORIES, Search
from .search.planted import FAULTS, planted


@pytest.mark.parametrize("name", STORIES)
def test_one_trouble_breaks_no_rule(name):
    search = Search(STORIES[name], 1)
    assert not search.breaches, search.report()
    assert search.phases == set(Phase)


def test_two_troubles_break_no_rule():
    search = Search(STORIES["g3"], 2)
    assert not search.breaches, search.report()


@pytest.mark.parametrize("name", [name for name in FAULTS if FAULTS[name].depth < 2])
def test_the_search_finds_a_planted_fault(name):
    fault = FAULTS[name]
    with planted(fault):
        search = Search(STORIES[fault.story], fault.depth, until=fault.breach)
    assert search.has_found(fault.breach)
