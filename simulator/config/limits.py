"""The limits on a configuration, which keep a slip from exhausting time or memory."""

MOST_BYTES = 256 * 1024
MOST_PATH_FILE_BYTES = 64 * 2**20  # A .mat file of paths may be a whole workspace.
MOST_DEPTH = 20
MOST_VALUES = 100_000  # In a whole file, with its aliases written out.
MOST_ITEMS = 10_000  # In one list or range.
MOST_CURVES = 100
MOST_SWEPT_KEYS = 20
MOST_POINTS = 10_000
MOST_USERS = 4096
MOST_FFT_SIZE = 2**15
MOST_CHIPS = 2**30  # Of the codes in use, over all points.

MOST_SHOWN = 30  # Problems in one error.
MOST_PER_KEY = 3  # Problems or notices about one key.
MOST_POINTS_SEARCHED = 200  # Once there is a problem, a long sweep is searched this far for more.

TOO_LARGE = (
    f"the limits are {MOST_DEPTH} levels of nesting and {MOST_VALUES:,} values, aliases included"
)
