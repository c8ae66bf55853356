"""The judgement: readings, bands, trend and alerts. No I/O, no clock."""
