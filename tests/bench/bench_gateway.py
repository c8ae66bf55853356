"""The load that clients of the gateway put on the battery."""

import pytest

from tests.gateway.test_reading import load


@pytest.mark.parametrize("every_s", [1, 2, 5, 10, 30])
async def test_gateway(rig, row, request, every_s):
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
