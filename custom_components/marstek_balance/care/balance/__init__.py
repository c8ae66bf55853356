"""Active balance. docs/balancing.md has the diagram and the reasons."""
