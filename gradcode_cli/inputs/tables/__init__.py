"""The one reader of tables, for matrices, traces and training data. See docs/tables.md.

`rows` splits text, `heading` finds where the data start, and `reader` gives a `Table` of typed
columns. Only the last two load Arrow, so that a matrix, whose rows may be ragged, does without.
"""
