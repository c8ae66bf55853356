"""The options, and the parts of the set-up and options flows."""
