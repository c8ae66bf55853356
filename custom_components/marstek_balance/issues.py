"""What the owner has to do something about: repair issues, and errors in a form."""

from dataclasses import dataclass
from hashlib import sha256
import re

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr, issue_registry as ir

from .const import DOMAIN, Issue

_MENDED_BY_A_FLOW = (Issue.GRID_SENSOR_INVERTED, Issue.HOLDER_UNKNOWN)
_MARKUP = re.compile(r"[\\`*_\[\]<>&#|~!]")


@dataclass
class FormError(Exception):
    """An error's translation key, its field, and the text or entity at fault."""

    key: str
    field: str = "base"
    text: str = ""


def battery_name(hass: HomeAssistant, entry: ConfigEntry) -> str:
    """Return the name that the owner has given the battery's device, or its entry."""
    device = dr.async_get(hass).async_get_device_by_identifier(
        (DOMAIN, str(entry.unique_id)), entry.entry_id
    )
    return (device and device.name_by_user) or entry.title


def as_plain_text(text: str) -> str:
    """Escape someone's text so that Markdown shows it as it is."""
    return _MARKUP.sub(r"\\\g<0>", text)


@callback
def async_raise_issue(
    hass: HomeAssistant,
    entry: ConfigEntry,
    issue: Issue,
    instance: str = "",
    **details: str,
) -> None:
    """Raise an issue, or one more instance of it."""
    # These tell of something past, and stay until the owner confirms them.
    confirmed = issue in (Issue.STORE_DAMAGED, Issue.WORK_MODE_DIFFERS)
    critical = issue in (Issue.HAND_BACK_FAILED, Issue.HOLDER_UNKNOWN)
    ir.async_create_issue(
        hass,
        DOMAIN,
        _issue_id(entry, issue) + instance,
        is_fixable=confirmed or issue in _MENDED_BY_A_FLOW,
        data={"entry_id": entry.entry_id},
        # The warning must outlive the entry: a removed battery may still be held.
        is_persistent=critical or confirmed or issue in _MENDED_BY_A_FLOW,
        severity=ir.IssueSeverity.CRITICAL if critical else ir.IssueSeverity.ERROR,
        translation_key=issue,
        # Titles are plain text and descriptions are Markdown.
        translation_placeholders={
            **details,
            "name": battery_name(hass, entry),
            "instance": instance,
        },
    )


@callback
def async_rename_issues(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Give a battery's issues its present name."""
    for found in list(ir.async_get(hass).issues.values()):
        ours = found.domain == DOMAIN and found.data == {"entry_id": entry.entry_id}
        if ours and found.active:
            details = found.translation_placeholders or {}
            async_raise_issue(hass, entry, Issue(str(found.translation_key)), **details)


@callback
def async_set_issue(
    hass: HomeAssistant, entry: ConfigEntry, issue: Issue, present: bool
) -> None:
    """Raise or clear an issue that lasts as long as its cause."""
    if present:
        async_raise_issue(hass, entry, issue)
    else:
        ir.async_delete_issue(hass, DOMAIN, _issue_id(entry, issue))


def _issue_id(entry: ConfigEntry, issue: Issue) -> str:
    # Ids go into the diagnostics as they are, and a unique id is a MAC or an address.
    return f"{issue}_{sha256(str(entry.unique_id).encode()).hexdigest()[:8]}"
