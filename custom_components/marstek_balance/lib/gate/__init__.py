"""The one place that decides whether published values can be true of an LFP pack.

A surprise is held back, while the last good value stands and grows old. A trouble that
lasts becomes an `Objection` or a `SourceError`, which says what current it stops.
docs/method.md has what the gate cannot tell.
"""
