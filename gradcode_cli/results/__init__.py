"""The results format: its schema, its statistics, and reading, writing and merging it."""
