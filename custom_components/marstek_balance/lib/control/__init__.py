"""The decisions: from state and snapshot to a command. No I/O, no clock."""
