"""What the owner is shown and told."""
