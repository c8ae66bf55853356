"""Telling the owner which of a battery's entities cannot be believed, and why."""

from ..const import Issue
from ..issues import async_raise_issue, async_set_issue
from ..lib.battery.snapshot import Objection
from ..lib.battery.source import SourceError
from ..lib.timing import lasted, since
from .notifier import Notifier

# Integrations reload, and Bluetooth drops out, for less than this.
LASTS_S = 1800
# A trouble that holds a limit at 0 A cannot wait that long.
STOPS_FOR_S = 180
_MOST_NAMED = 8
_ISSUES = {SourceError: Issue.ENTITIES_UNUSABLE, Objection: Issue.VALUES_DOUBTFUL}


class TroubleReporter:
    """Keeps the present trouble, and raises a repair issue once it has lasted."""

    def __init__(self, notifier: Notifier) -> None:
        self._notifier = notifier
        self.current: SourceError | Objection | None = None
        self._since: float | None = None
        # An issue from before a reload may still stand.
        self._told = ""

    def follow(self, trouble: SourceError | Objection | None) -> None:
        """Note why a poll has failed, or else the worst objection to its values."""
        now = self._notifier.hass.loop.time()
        self._since = since(self._since, trouble is not None, now)
        self.current = trouble
        patience_s = STOPS_FOR_S if trouble and trouble.stops else LASTS_S
        due = trouble is None or lasted(self._since, patience_s, now)
        if due and self._told != (told := str(trouble)):
            self._told = told
            self._tell(trouble)

    def _tell(self, trouble: SourceError | Objection | None) -> None:
        hass, entry = self._notifier.hass, self._notifier.entry
        for kind, issue in _ISSUES.items():
            if trouble is None or not isinstance(trouble, kind):
                async_set_issue(hass, entry, issue, False)
                continue
            async_raise_issue(
                hass,
                entry,
                issue,
                reason=self._notifier.reason(trouble.reason),
                entities=", ".join(f"`{name}`" for name in trouble.names[:_MOST_NAMED]),
            )
