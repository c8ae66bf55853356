import json
from pathlib import Path
import re

import pytest

from custom_components.marstek_balance.lib.control.balance.work import Phase

LOCALES = Path(__file__).parents[2] / "frontend" / "src" / "locales"


def placeholders(language):
    words = json.loads((LOCALES / f"{language}.json").read_text())
    assert all(words.values())
    return {key: sorted(re.findall(r"{\w*}?", text)) for key, text in words.items()}


@pytest.mark.parametrize("language", ["de", "nl", "fr", "es"])
def test_keys_and_placeholders_are_those_of_english(language):
    assert placeholders(language) == placeholders("en")


def test_every_phase_has_a_name():
    assert {f"phase_{phase}" for phase in Phase} <= set(placeholders("en"))
