"""What a battery is, what it reports, and how a source delivers that."""
