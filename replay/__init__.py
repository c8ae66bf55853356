"""Replaying the trace in an owner's diagnostics through care and health."""
