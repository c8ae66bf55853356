"""The load that clients of the gateway cause, and how closely they are followed."""

import pytest

from tests.venus.gateway.patterns import PATTERNS
from tests.venus.gateway.test_comparison import compare
from tests.venus.gateway.test_reading import load


@pytest.mark.parametrize("every_s", [1, 2, 5, 10, 30])
async def test_gateway(rig, row, request, every_s):
    """The clients read the same six blocks of a Venus E v3, evenly out of step."""
    if every_s > 10:
        miss = "no client is given data older than 10 s"
        request.applymarker(pytest.mark.xfail(reason=miss, strict=True))
    one, five = [await load(rig, clients, every_s) for clients in (1, 5)]
    row(
        "Requests to the battery in five minutes",
        {
            "Each polls every": f"{every_s} s",
            "One client": one,
            "Five": five,
            "Ratio": f"{five / one:.2f}",
        },
    )
    assert five <= 1.2 * one


@pytest.mark.parametrize("name", PATTERNS)
async def test_comparison(rig, row, name):
    """An imitated client commands two batteries, one of them through the gateway.

    The time for which their powers differ includes the wait for the client's turn.
    """
    delays = []
    for seed in range(100, 104):
        delays += await compare(rig, PATTERNS[name], seed, events=24)
        await rig.close()

    def longest(*kinds):
        return f"{max((s for kind, s in delays if kind in kinds), default=0):.0f} s"

    row(
        "Until the power is the same as without the gateway",
        {
            "Client": name,
            "Polls every": f"{PATTERNS[name].every_s} s",
            "Events": len(delays),
            "After an outage": longest("outage"),
            "After a reload, restart or crash": longest("reload", "restart", "crash"),
        },
    )
