"""The ways in which a battery turns a request down."""

ILLEGAL_FUNCTION = 1
ILLEGAL_ADDRESS = 2
ILLEGAL_VALUE = 3
GATEWAY_TARGET_SILENT = 11


class RefusedError(Exception):
    """The battery answers with a Modbus exception."""

    def __init__(self, code: int) -> None:
        super().__init__(f"Modbus exception {code}")
        self.code = code


class NoReplyError(Exception):
    """The battery does not answer."""


class ConnectionKilledError(NoReplyError):
    """The battery does not answer, and its connection dies."""
