"""Telling the owner why a battery's entities cannot be used."""

from ..battery.source import SourceError
from ..care.reasons import Reason
from ..const import Issue
from .issues import async_raise_issue, async_set_issue
from .notifications import Notifier

# Integrations reload, and Bluetooth drops out, for less than this.
LASTS_S = 1800
_MOST_NAMED = 8


class TroubleReporter:
    """Keeps the present trouble, and raises a repair issue once it has lasted."""

    def __init__(self, notifier: Notifier) -> None:
        self._notifier = notifier
        self.current: SourceError | None = None
        self._since: float | None = None
        # An issue from before a reload may still stand.
        self._raised: str | None = ""

    def report(self, trouble: SourceError) -> None:
        """Note that a poll has failed for this reason."""
        notifier, now = self._notifier, self._notifier.hass.loop.time()
        self.current, self._since = trouble, self._since or now
        if now - self._since < LASTS_S or self._raised == str(trouble):
            return
        self._raised = str(trouble)
        async_raise_issue(
            notifier.hass,
            notifier.entry,
            Issue.ENTITIES_UNUSABLE,
            reason=notifier.reason(Reason(trouble.trouble)),
            entities=", ".join(f"`{name}`" for name in trouble.names[:_MOST_NAMED]),
        )

    def clear(self) -> None:
        """Note that a poll has succeeded."""
        if self._raised is not None:
            notifier = self._notifier
            async_set_issue(
                notifier.hass, notifier.entry, Issue.ENTITIES_UNUSABLE, False
            )
        self.current = self._since = self._raised = None
