"""Log files in, a report out: the command `marstek-balance analyze`."""
