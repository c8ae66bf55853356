"""A source: the entities in which another integration publishes a battery."""
