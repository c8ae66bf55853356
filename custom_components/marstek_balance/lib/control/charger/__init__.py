"""The charge controller for a watched battery's inverter. It writes nothing."""
