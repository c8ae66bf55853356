"""Replaying the trace in an owner's diagnostics through the library."""
