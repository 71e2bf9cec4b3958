"""Results as tables of text: a row per point, a column per line, or a row per training scheme."""
