"""Sizes past which input is refused. docs/data.md lists them for users."""

# An operator row and a patient's pattern each fit in 32 bits.
MAX_VARIABLES = 30
MAX_GROUP_DEPTH = 8
MAX_CONDITION_LENGTH = 10_000
MAX_ITERATIONS = 100_000
MAX_DRAWS = 5_000_000_000
MAX_RESAMPLES = 100_000
MAX_SEED = 2**32 - 1
# Fisher's test multiplies two totals in 64 bits.
MAX_PATIENTS = 3_000_000_000

MAX_FILE_BYTES = 200 * 2**20
MAX_UNPACKED_BYTES = 1000 * 2**20
MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 100_000_000
