"""The limits of a link and its blocks. docs/configuration.md lists the main ones."""

MOST_DELAY = 10**7  # A user's delay, in chips.
MOST_PERIOD = 2**22  # Chips from one symbol to the next.
MOST_PATHS = 512
MOST_PATH_DELAY = 10_000  # In chips.
MOST_FREQUENCY = 0.5  # A frequency offset or Doppler shift, in cycles per chip.

SMALL_TABLE_BYTES = 32 * 2**20  # Up to here a table holds every shift, and serves a whole sweep.
MOST_TABLE_BYTES = 1024 * 2**20
KEPT_TABLE_BYTES = 128 * 2**20  # The most that several tables may take together.

LONGEST_PULSE_TAIL = 512  # In chips. A roll-off below 0.025 is cut there.

# The model of the mean interference, for designing codes.
MOST_PAIR_SUMS = 4096  # The correlation sums that reach one filter from one user.
MOST_ALL_SUMS = 2**21  # Over all pairs of codes. Each step of a search works them all out.
MOST_FORM_VALUES = 2**23  # In one array, while a quadratic form is built.

MOST_POLAR_LENGTH = 2**15
MOST_ALIST_BYTES = 16 * 2**20
MOST_MATRIX_BYTES = 128 * 2**20  # A matrix file of another format, packed or unpacked.
MOST_DENSE_ENTRIES = 2**25  # Rows times columns of a matrix that is stored in full.
MOST_MATRIX_SIDE = 2**16  # The columns, or the rows, of a parity-check matrix.
MOST_MATRIX_ONES = 10**6
MOST_DENSE_CHECKS = 8192  # Those that its encoder has to solve together.
