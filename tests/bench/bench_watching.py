"""What an hour of watching the plateau costs.

Each row has the worse of a charge and a discharge, under a restless load.
"""

import pytest

from tests.venus.test_link import WATCHED, watch_plateau


@pytest.mark.parametrize(("model", "packs"), WATCHED)
async def test_watching(rig, row, model, packs):
    costs = []
    for sun_w in (0, 2500):
        battery, *cost = await watch_plateau(rig, model, packs, sun_w)
        await battery.unload()
        costs.append(cost)
    requests, changes = map(max, zip(*costs, strict=True))
    row(
        "Watching, per hour",
        {
            "Model": model,
            "Packs": packs,
            "Requests": requests,
            "State changes": changes,
        },
    )
    assert changes <= (335 if packs == 7 else 300)
