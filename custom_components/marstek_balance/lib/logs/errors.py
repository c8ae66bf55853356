"""Why a file cannot be used."""

_MOST_QUOTED = 60


class LogError(Exception):
    """A translation key under `log_`, and the values for its sentence."""

    def __init__(self, key: str, **values: object) -> None:
        super().__init__(key)
        self.key, self.values = key, values
        # The file, once it is known which one is at fault.
        self.file: str | None = None


def quoted(text: object) -> str:
    """Return someone's text, short and without anything that a terminal would obey."""
    plain = "".join(each if each.isprintable() else " " for each in str(text)).strip()
    return plain if len(plain) <= _MOST_QUOTED else f"{plain[:_MOST_QUOTED]}…"
