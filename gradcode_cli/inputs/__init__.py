"""What users bring: configs, matrix and data files, and plugins."""
