"""Every order of up to three troubles, at every request and save of custody."""

import gc
import time

import pytest

from tests.lib.venus.custody.search.explorer import STORIES, Search
from tests.lib.venus.custody.search.planted import FAULTS, planted


@pytest.fixture(autouse=True)
def no_collection():
    """Leave the collector off: it would walk the millions of states again and again."""
    gc.disable()
    yield
    gc.enable()


@pytest.mark.parametrize("name", STORIES)
def test_custody(row, name):
    started = time.process_time()
    search = Search(STORIES[name], 3)
    row(
        "Custody under three troubles",
        {
            "Story": name,
            "States": search.states,
            "Polls": search.polls,
            "Kinds of known gap met": len(search.unknowable),
            "Breaches": len(search.breaches),
            "CPU, s": round(time.process_time() - started),
        },
    )
    assert not search.breaches, search.report()


@pytest.mark.parametrize("name", FAULTS)
def test_custody_with_a_planted_fault(row, name):
    fault = FAULTS[name]
    with planted(fault):
        search = Search(STORIES[fault.story], fault.depth, until=fault.breach)
    found = "; ".join(search.breaches)
    row("Planted faults", {"Fault": name, "Troubles": fault.depth, "Found": found})
    assert search.has_found(fault.breach)
