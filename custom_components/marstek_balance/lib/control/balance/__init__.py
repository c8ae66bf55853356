"""Active balance. docs/runs.md has the diagram and the reasons."""
