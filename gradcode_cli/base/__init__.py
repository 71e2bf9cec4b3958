"""What every layer rests on: errors, limits, values, the registry, files and the console."""
