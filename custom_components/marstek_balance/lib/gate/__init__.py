"""The one place that decides whether published values can be true of an LFP pack."""
