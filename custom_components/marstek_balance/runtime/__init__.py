"""The control loop, the owner's commands, poll timing and shutdown."""
