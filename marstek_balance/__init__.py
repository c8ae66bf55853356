"""The command's way to the library, past the integration's need of Home Assistant."""

from pathlib import Path

__path__.append(str(Path(__file__).parents[1] / "custom_components" / __name__))
