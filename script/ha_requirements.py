"""Print what the named Home Assistant integrations need, at its own versions."""

from collections.abc import Iterable
from importlib.resources import files
import json
import sys


def requirements_of(domains: Iterable[str]) -> set[str]:
    """Collect the requirements of these integrations and all they depend on."""
    components = files("homeassistant") / "components"
    requirements: set[str] = set()
    seen: set[str] = set()
    waiting = set(domains)
    while waiting:
        seen.add(domain := waiting.pop())
        manifest = json.loads((components / domain / "manifest.json").read_text())
        requirements.update(manifest.get("requirements", []))
        waiting.update(set(manifest.get("dependencies", [])) - seen)
    return requirements


if __name__ == "__main__":
    print("\n".join(sorted(requirements_of(sys.argv[1:]))))
