# Home Assistant serves voluptuous through probatio, so those are its types.
from probatio import *  # noqa: F403
