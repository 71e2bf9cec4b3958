"""Limits on input, set well above real use. Input past one is refused before any work."""

CONFIG_BYTES = 256 * 1024
CONFIG_DEPTH = 20
CONFIG_VALUES = 10_000
"""Values in a config, counted with its aliases expanded."""

GRID_POINTS = 100_000
"""Rows of results that one config asks for."""

SIDE = 10**7
"""The largest k or n."""

NONZEROS = 5 * 10**8
"""The largest n·s."""

MATRIX_FILE_BYTES = 2**30
TABLE_FILE_BYTES = 2**29
"""The largest data or trace file, packed or unpacked."""

TABLE_CELLS = 10**8
"""The most rows × columns of a table, or rounds × workers of a long log."""

CATEGORIES = 10**6
"""The most features that one-hot encoding may make."""

FEATURES = 10**7
"""The largest feature number of a LIBSVM file."""

STEPS = 10_000
TRIALS = 10**12
SEED = 2**63 - 1
JOBS = 1024
