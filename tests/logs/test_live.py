"""The command and the integration agree. The benchmarks try every owner's log."""

from .forms import FOLDER
from .live import compare


async def test_a_log_gives_what_watching_would_have_given(rig, hass):
    found, _ = await compare(hass, FOLDER / "plain.csv", 100)
    assert found["advice"] == "ask_dealer"
