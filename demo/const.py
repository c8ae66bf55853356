"""Names that the whole demo shares."""

from pathlib import Path

DOMAIN = "marstek_balance"
HOST = "127.0.0.1"
ROOT = Path(__file__).resolve().parent.parent
