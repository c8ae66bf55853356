"""A report in words, in the language of whoever reads it."""
