"""A figure that a form, an issue or an action repeats is the one in the code."""

import re

import pytest

from custom_components.marstek_balance.lib.control.balance.policy import SUSPENDED_FOR
from custom_components.marstek_balance.lib.control.charger import stages
from custom_components.marstek_balance.lib.control.curve import MOST_RULES
from custom_components.marstek_balance.lib.control.limits import CEILING_RAMP_MV
from custom_components.marstek_balance.lib.control.taper import CHARGE_LIMIT_S
from custom_components.marstek_balance.lib.control.trickle import TOP_OFF_LIMIT_S
from custom_components.marstek_balance.lib.gate.setup import (
    MOST_CELLS,
    MOST_IN_A_PLAIN_LIST,
)
from custom_components.marstek_balance.lib.gate.values import LEAST_CELLS
from custom_components.marstek_balance.lib.health.alerts import REPEAT_AFTER
from custom_components.marstek_balance.lib.health.bands import BANDS
from custom_components.marstek_balance.lib.health.safety import (
    MAX_CHARGE_C,
    MIN_CHARGE_C,
)
from custom_components.marstek_balance.lib.recipe import CEILING_MV
from custom_components.marstek_balance.lib.settings import Settings
from custom_components.marstek_balance.lib.venus.custody.caps import WRITES_A_DAY
from custom_components.marstek_balance.lib.venus.endpoint import BAUD_RATE, DEFAULT_PORT
from custom_components.marstek_balance.runtime.gateway import RETRY_PORT_S
from custom_components.marstek_balance.services import LONGEST_REQUEST, SHORTEST_REQUEST
from tests.notifications.test_translations import FOLDER, LANGUAGES, flat, texts
from tests.support.rig import HOUR, MINUTE

from .test_config_flow import enter

SECTIONS = ("config", "options", "selector", "issues", "services", "exceptions")
USUAL = Settings()
DAYS = {7: "a week"}
MINUTES = {MINUTE: "minute", 5 * MINUTE: "five minutes"}
# The end of a key, and what every text with such a key says.
FIGURES = [
    ("network/data_description/port", f"{DEFAULT_PORT}, or"),
    ("data_description/device", f"{BAUD_RATE} baud"),
    ("wrong_unit_id", f"{BAUD_RATE} baud"),
    ("error/bus_settings", f"{BAUD_RATE} baud"),
    ("bus_settings/message", f"{BAUD_RATE} baud"),
    ("error/cell_count", f"{LEAST_CELLS} to {MOST_CELLS} cells"),
    ("data_description/cell_count", f"more than {MOST_IN_A_PLAIN_LIST} cells"),
    ("series_unknown", f"more than {MOST_IN_A_PLAIN_LIST} cells"),
    ("data_description/alerts", f"once {DAYS.get(REPEAT_AFTER.days)}"),
    ("balancing/description", f"away for {DAYS.get(SUSPENDED_FOR.days)}"),
    (
        "data_description/bleed_resistance",
        f"{USUAL.bleed_resistance} Ω gives {USUAL.assumed_bleed_ma:g} mA",
    ),
    (
        "limits/data_description/temperature_curves",
        f"Under {MIN_CHARGE_C} °C and over {MAX_CHARGE_C} °C",
    ),
    (
        "limits/data_description/linear_curves",
        f"from {(CEILING_MV - CEILING_RAMP_MV) / 1000} V",
    ),
    ("data_description/enforce_limits", f"{WRITES_A_DAY} times a day"),
    ("data_description/absorption_voltage", f"{stages.ABSORPTION_MV / 1000} V"),
    ("data_description/float_voltage", f"{stages.FLOAT_MV / 1000} V"),
    ("inverter/data_description/resync_days", f"{stages.HIGH_MV / 1000} V"),
    ("data_description/reading_days", f"{stages.HIGH_MV / 1000} V"),
    ("data_description/reading_days", f"for {MINUTES.get(stages.READING_REST_S)}"),
    (
        "main/data_description/schedule",
        f"{USUAL.weekday.name.title()}, or every {USUAL.interval_days} days, "
        f"from {USUAL.grid_from:%H:%M}",
    ),
    ("curve_too_long", f"{MOST_RULES} rules"),
    ("gateway_port_busy/description", f"every {MINUTES.get(RETRY_PORT_S)}"),
    (
        "duration/description",
        f"{SHORTEST_REQUEST.total_seconds():g} seconds to "
        f"{LONGEST_REQUEST.total_seconds() / HOUR:g} hours",
    ),
    *(
        (
            f"bands/options/{name}",
            "from {} mV, orange from {}, red from {}".format(*bands.starts_mv),
        )
        for name, bands in BANDS.items()
    ),
]


def form_texts(language):
    every = texts(language)
    return flat({section: every[section] for section in SECTIONS})


def test_the_english_figures_are_those_of_the_code():
    english = form_texts("en")
    for ending, figure in FIGURES:
        found = [text for key, text in english.items() if key.endswith(ending)]
        assert found and all(figure in text for text in found), (ending, figure)


@pytest.mark.parametrize("language", LANGUAGES[1:])
def test_every_language_has_the_same_figures(language):
    def figures(language):
        return {
            key: sorted(re.findall(r"\d+", text))
            for key, text in form_texts(language).items()
        }

    assert figures(language) == figures("en")


async def test_set_up_and_the_manual_give_the_tapers_own_limit(rig, hass):
    form = await enter(hass, host="127.0.0.1", port=(await rig.serve(rig.venus())).port)
    promise = form_texts("en")["/config/step/settings/description"]
    promise = promise.format(**form["description_placeholders"])
    manual = (FOLDER.parents[1] / "docs" / "getting-started.md").read_text()
    for text in (promise, manual, (FOLDER.parents[1] / "README.md").read_text()):
        assert f"up to {CHARGE_LIMIT_S / HOUR:g} hours" in text
    for text in (promise, manual):
        assert f"up to {TOP_OFF_LIMIT_S / MINUTE:g} minutes" in text
