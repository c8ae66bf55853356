"""A configuration directory that needs neither onboarding nor a login."""

from datetime import UTC, datetime
import json
from pathlib import Path
from typing import Any

from ..const import HOST, ROOT

_CONFIGURATION = f"""\
homeassistant:
  name: Marstek Balance demo
  country: NL
  time_zone: UTC
  auth_providers:
    - type: trusted_networks
      trusted_networks: [{HOST}]
      allow_bypass_login: true
diagnostics:
# The card picker asks for its settings.
energy:
frontend:
history:
logbook:
trace:
logger:
  default: warning
recorder:
  commit_interval: 1
"""

# The login is bypassed only while there is exactly one user.
_OWNER = {
    "id": "demo",
    "name": "Demo",
    "group_ids": ["system-admin"],
    "is_owner": True,
    "is_active": True,
    "system_generated": False,
}


def write_config(directory: Path, port: int) -> None:
    """Fill an empty directory."""
    (directory / "configuration.yaml").write_text(_CONFIGURATION)
    # script/check-install also runs this with the integration in site-packages.
    if (ROOT / "custom_components").exists():
        (directory / "custom_components").symlink_to(ROOT / "custom_components")
    (directory / ".storage").mkdir(exist_ok=True)
    auth = {
        "users": [_OWNER],
        "groups": [{"id": "system-admin", "name": "Administrators"}],
        "credentials": [],
        "refresh_tokens": [],
    }
    steps = ["user", "core_config", "analytics", "integration"]
    _store(directory, "auth", (1, 1), auth)
    _store(directory, "onboarding", (4, 1), {"done": steps})
    _store(directory, "http", (2, 2), _http(port))


def _http(port: int) -> dict[str, Any]:
    """`http:` in YAML is only a trial, which reverts to every interface."""
    stable = {
        "server_host": [HOST],
        "server_port": port,
        "cors_allowed_origins": [],
        "ip_ban_enabled": False,
        "login_attempts_threshold": -1,
        "ssl_profile": "modern",
        "use_x_frame_options": True,
        "created_at": datetime.now(UTC).isoformat(),
        "error": None,
        "error_message": None,
    }
    return {"stable": stable, "pending": None, "yaml_migration_done": True}


def _store(directory: Path, key: str, version: tuple[int, int], data: object) -> None:
    major, minor = version
    content = {"key": key, "version": major, "minor_version": minor, "data": data}
    (directory / ".storage" / key).write_text(json.dumps(content))
