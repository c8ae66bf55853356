import json
from pathlib import Path
import re
from string import Formatter

from homeassistant.helpers import entity_registry as er
import pytest
import yaml

from custom_components.marstek_balance.const import Issue
from custom_components.marstek_balance.display.attention import Concern
from custom_components.marstek_balance.display.status import Activity
from custom_components.marstek_balance.lib.control.charger.stages import (
    ChargeStage,
    StageEnd,
)
from custom_components.marstek_balance.lib.control.curve import Flaw
from custom_components.marstek_balance.lib.control.limits import Limiter
from custom_components.marstek_balance.lib.gate.gate import COLLAPSED_CELL, PACK_CUT_OFF
from custom_components.marstek_balance.lib.gate.sensors import BMS_ALARM
from custom_components.marstek_balance.lib.health.advice import Advice, Need
from custom_components.marstek_balance.lib.health.checkup import Balancer
from custom_components.marstek_balance.lib.health.faults import BMS_SILENT
from custom_components.marstek_balance.lib.health.verdict import Evidence, Verdict
from custom_components.marstek_balance.lib.reasons import Reason
from custom_components.marstek_balance.lib.venus.alarms import NAMES
from tests.support.rig import DOMAIN

OWN_ALARMS = (BMS_SILENT, BMS_ALARM, COLLAPSED_CELL, PACK_CUT_OFF)
FOLDER = Path(__file__).parents[2] / "custom_components" / DOMAIN
LANGUAGES = ["en", "de", "nl", "fr", "es"]


def texts(language):
    return json.loads((FOLDER / "translations" / f"{language}.json").read_text())


def flat(tree, path=""):
    if isinstance(tree, str):
        return {path: tree}
    return {
        k: v for key, sub in tree.items() for k, v in flat(sub, f"{path}/{key}").items()
    }


def placeholders(language):
    return {
        key: (
            {field for _, field, *_ in Formatter().parse(text) if field},
            text.count("**"),
        )
        for key, text in flat(texts(language)).items()
    }


ENGLISH = texts("en")
SENSORS = ENGLISH["entity"]["sensor"]
ATTENTION = ENGLISH["entity"]["binary_sensor"]["needs_attention"]
VOLTAGE_LIMIT = SENSORS["charge_voltage_limit"]["state_attributes"]


@pytest.mark.parametrize(
    ("words", "values"),
    [
        (SENSORS["integration_status"]["state"], Activity),
        (SENSORS["integration_status"]["state_attributes"]["reason"]["state"], Reason),
        (SENSORS["charge_limit"]["state_attributes"]["reason"]["state"], Limiter),
        (VOLTAGE_LIMIT["stage"]["state"], ChargeStage),
        (VOLTAGE_LIMIT["previous_stage"]["state"], ChargeStage),
        (VOLTAGE_LIMIT["ended_by"]["state"], StageEnd),
        (SENSORS["advice"]["state"], Advice),
        (SENSORS["advice"]["state_attributes"]["needs"]["state"], Need),
        (SENSORS["bleed_current"]["state_attributes"]["balancer"]["state"], Balancer),
        (SENSORS["cell_verdict"]["state"], Verdict),
        (SENSORS["cell_verdict"]["state_attributes"]["evidence"]["state"], Evidence),
        (
            ENGLISH["entity"]["event"]["alarm"]["state_attributes"]["alarm"]["state"],
            {*NAMES, *(alarm.name for alarm in OWN_ALARMS)},
        ),
        ([key for key in ENGLISH["options"]["error"] if "curve" in key], Flaw),
        (ENGLISH["issues"], Issue),
        (ATTENTION["state_attributes"]["reason"]["state"], Concern),
    ],
)
def test_every_value_has_words(words, values):
    assert set(words) == set(values)


@pytest.mark.parametrize("language", LANGUAGES)
def test_keys_and_placeholders_are_in_step(language):
    assert placeholders(language) == placeholders("en")


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_text_is_one_that_home_assistant_accepts(language):
    for key, text in flat(texts(language)).items():
        assert text == text.strip() != "", key
        # The frontend reads tags as markup, and a quote before a brace as an escape.
        assert not re.search(r"<[a-z/]|'[{}]|https?://", text), key


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_reason_has_the_same_words_wherever_it_is_shown(language):
    words = {}
    for key, text in flat(texts(language)["entity"]["sensor"]).items():
        if (
            key.startswith(
                ("/integration_status/state_attr", "/balance_status/state_attr")
            )
            and "/state/" in key
        ):
            assert words.setdefault(key.rpartition("/")[2], text) == text, key


async def test_every_entity_and_action_has_a_name_and_an_icon(rig, hass):
    await rig.battery("d")
    icons = json.loads((FOLDER / "icons.json").read_text())
    for entry in er.async_get(hass).entities.values():
        assert ENGLISH["entity"][entry.domain][entry.translation_key]["name"]
        iconic = entry.original_device_class not in (None, "enum")
        assert iconic or entry.translation_key in icons["entity"][entry.domain]
    actions = yaml.safe_load((FOLDER / "services.yaml").read_text())
    assert set(actions) == set(hass.services.async_services_for_domain(DOMAIN))
    assert set(actions) == set(icons["services"]) == set(ENGLISH["services"])
    for name, action in actions.items():
        assert set(action["fields"]) == set(ENGLISH["services"][name]["fields"])


@pytest.mark.parametrize("language", LANGUAGES[1:])
async def test_a_notification_is_translated_and_entity_ids_are_not(rig, hass, language):
    hass.config.language = language
    battery = await rig.charging(taper=False)
    await battery.until_readings(1)
    title = texts(language)["common"]["imbalance_title"].format(name="Venus")
    assert list(battery.notifications) == [title] != ["Cell imbalance - Venus"]
    assert battery.state("cell_delta").isdigit()
