"""The battery's one connection, shared with other Modbus clients."""
