"""The device: link, register maps, snapshots and commands. Knows no Home Assistant."""
