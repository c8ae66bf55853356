"""The judgement: readings, trend, alerts, cells and counting. No I/O, no clock."""
