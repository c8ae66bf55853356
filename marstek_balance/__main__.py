"""Runs the command in a checkout, where it is not installed."""

from importlib import import_module
import sys

sys.exit(import_module("marstek_balance.lib.logs.command").main())
