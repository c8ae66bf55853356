"""Borrowing the battery and giving it back. docs/custody.md has the states."""
