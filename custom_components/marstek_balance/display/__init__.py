"""A battery as it is shown: its view, its status, and its report in words."""
