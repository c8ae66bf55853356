"""The stored records as JSON, and the checks that they make sense."""

from collections.abc import Callable
from datetime import datetime
from typing import Any, ClassVar

from mashumaro.codecs import BasicDecoder, BasicEncoder
from mashumaro.dialect import Dialect

from ..lib.health.migration import with_cell_model
from ..lib.health.record import History
from ..lib.venus.custody.note import Debts
from ..lib.venus.gateway.controls import Controls
from .records import Memory

# What decoding something else than a record can raise.
DAMAGE = (AttributeError, LookupError, OverflowError, TypeError, ValueError)

_LARGEST_NUMBER = 1e12
# A computer without a clock starts in 1970.
_YEARS = range(1969, 3000)


def _time(text: str) -> datetime:
    time = datetime.fromisoformat(text)
    if time.tzinfo is None or time.year not in _YEARS:
        raise ValueError(f"{text} is not a time of ours")
    return time


def _bounded[T: (int, float)](kind: type[T]) -> Callable[[Any], T]:
    def decode(value: Any) -> T:
        if not abs(number := kind(value)) < _LARGEST_NUMBER:
            raise ValueError(f"{value} is not a number of ours")
        return number

    return decode


class _Checked(Dialect):
    serialization_strategy: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        datetime: {"deserialize": _time},
        int: {"deserialize": _bounded(int)},
        float: {"deserialize": _bounded(float)},
    }


class Format[T]:
    """One kind of record, from JSON and back."""

    def __init__(
        self, record: type[T], migrate: Callable[[Any], Any] | None = None
    ) -> None:
        self.decode = BasicDecoder(
            record, default_dialect=_Checked, pre_decoder_func=migrate
        ).decode
        self.encode = BasicEncoder(record).encode


DEBTS, HISTORY, CONTROLS = Format(Debts), Format(History), Format(Controls)
MEMORY = Format(Memory, with_cell_model)
