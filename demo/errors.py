"""How the demo fails."""


class DemoError(Exception):
    """A failure that its message explains, so that no traceback is needed."""
