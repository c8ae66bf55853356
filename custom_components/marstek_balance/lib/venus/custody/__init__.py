"""Borrowing the battery and giving it back: the one place that writes to it."""
