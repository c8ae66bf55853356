"""Custody against bare registers, to the second. These need no Home Assistant."""
