"""Telling the owner: notifications, events and the logbook."""
