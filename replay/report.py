"""Reading a diagnostics file."""

from dataclasses import dataclass, replace
from datetime import datetime
import json

from mashumaro.codecs import BasicDecoder

from custom_components.marstek_balance.lib.battery.model import Model
from custom_components.marstek_balance.lib.control.trace import TracedPoll
from custom_components.marstek_balance.lib.settings import Settings, Strategy
from custom_components.marstek_balance.lib.venus.models import MODELS
from custom_components.marstek_balance.storage.entry import decode_settings


class RecordingError(Exception):
    """The file cannot be replayed."""


@dataclass(frozen=True, slots=True)
class Recording:
    """What a replay needs."""

    model: Model
    settings: Settings
    created: datetime
    frames: list[TracedPoll]


def read_recording(content: bytes) -> Recording:
    """Read the download, or only its `data`, in any encoding that JSON has."""
    try:
        data = json.loads(content)
    except (ValueError, RecursionError) as err:
        raise RecordingError(f"it is not complete JSON: {err}") from err
    try:
        data = data if "trace" in data else data["data"]
        described, memory = data.get("model"), data["memory"]
        model = (
            BasicDecoder(Model).decode(described)
            if described
            else MODELS[data["data"]["model"]]
        )
        options = decode_settings(model, data["options"])
        report = Recording(
            model,
            replace(
                options,
                taper=memory["taper"],
                strategy=Strategy(memory["strategy"]),
            ),
            datetime.fromisoformat(data["created"]),
            BasicDecoder(list[TracedPoll]).decode(data["trace"]),
        )
    except (AttributeError, LookupError, TypeError, ValueError) as err:
        raise RecordingError(
            f"it is not this integration's diagnostics: {err!r:.200}"
        ) from err
    if not report.frames:
        raise RecordingError("its trace is empty: the battery had not answered")
    return report
