"""Every size limit of the codes layer. The manual's pages on codes give the main ones."""

from simulator.errors import InputError

# Code sets.
MAX_CODE_CHIPS = 2**22  # M L, the chips of one code.
MAX_HELD_CHIPS = 2**26  # The chips in one array, which then takes 1 GiB.
MAX_ALPHABET = 2**16  # q.
MAX_PREVIEW_CHIPS = 2**14  # M L of a code that a notebook shows, since it is generated whole.
MAGNITUDE_RANGE = (1e-100, 1e100)  # Of a code's largest chip, so that energies fit in a double.

# Boolean functions and shift registers.
MAX_VARIABLES = 40
MAX_SEQUENCE_VARIABLES = MAX_CODE_CHIPS.bit_length() - 1  # Where all 2^m chips are generated.
MAX_FUNCTION_CHARACTERS = 50_000
MAX_BRACKET_DEPTH = 32
MAX_EXPANDED_TERMS = 2**15  # The products formed in multiplying out a function's brackets.
MAX_GRAPH_PATHS = 200_000  # The paths that are tried in a function's graph.
MAX_DEGREE = 22  # Of a shift register's polynomial.

# Formulas.
MAX_FORMULA_CHARACTERS = 10_000
MAX_FORMULA_CODES = 2**40
MAX_FORMULA_DIGITS = 100  # Of a number as it is typed.
MAX_FORMULA_BITS = 512  # Of a value that is needed in full, such as an exponent or a divisor.
MAX_FORMULA_STEPS = 2**29  # Operations on 64-bit integers, for one code or a batch of short ones.
MAX_FORMULA_MEASURED_CHIPS = 2**20  # K M L of a set that is measured for its need of a guard.

# Analysis and design.
MAX_PAIR_SHIFTS = 2**31  # K^2 L of a set to verify, which takes minutes at this limit.
MAX_SUMMARY_SUMS = 2**26  # K^2 L of a new set whose sidelobes and PMEPR are printed.
MAX_AMBIGUITY_VALUES = 2**24  # Doppler shifts times 2 L - 1, which then take 256 MiB.
MAX_AMBIGUITY_CHIPS = 2**27  # Doppler shifts times M L.
MAX_DESIGN_USERS = 1024
MAX_DESIGN_SUMS = 2**26  # K^2 L of a set to design.
MAX_TAILORED_USERS = 256
MAX_TAILORED_CHIPS = 2**17  # K M L of a set that is tailored to a link.
MAX_TAILORED_STEPS = 10**6
MAX_PMEPR_CHIPS = 2**23  # The chips of a set whose row offsets have to be measured.
MAX_PMEPR_SEARCH_CHIPS = 2**11  # The chips in its distinct columns, for offsets to be searched.

# Verilog.
MAX_HDL_SUBCARRIERS = 2**10  # The rows of a column, which is one port.
MAX_BENCH_COLUMNS = 2**13  # K L of a set whose test bench holds every column.
MAX_BENCH_BITS = 2**20  # The expected phases in one test bench.

# Code files.
MAX_TEXT_BYTES = 2**25
MAX_ROWS = 2**18  # The lines of a text file, and the rows of chips in it.
MAX_LISTED = 20  # The problems that one message lists.
MAX_MAT_VARIABLES = 10_000
MAX_MAT_FIELD_BYTES = 2**20  # One field in the header of a MATLAB variable.
MAX_LAYOUT_CHECK_CHIPS = 2**18  # Only its shape shows whether a larger set looks transposed.


def check_code_size(subcarriers: int, length: int, key: str = "length") -> None:
    """Refuse a code with more than ``MAX_CODE_CHIPS`` chips."""
    if subcarriers * length > MAX_CODE_CHIPS:
        raise InputError(
            f"a code of {subcarriers} x {length} chips is past the limit; "
            f"keep subcarriers times length at or below {MAX_CODE_CHIPS}",
            key,
        )


def check_held_size(codes: int, subcarriers: int, length: int) -> None:
    """Refuse to hold more than ``MAX_HELD_CHIPS`` chips (1 GiB) in one array.

    Args:
        codes, subcarriers, length: The shape (K, M, L) of the array.

    >>> check_held_size(2**20, 4, 32)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    simulator.errors.InputError: 1048576 codes of 4 x 32 chips are past the limit of ...
    """
    if codes * subcarriers * length > MAX_HELD_CHIPS:
        raise InputError(
            f"{codes} codes of {subcarriers} x {length} chips are past the limit of "
            f"{MAX_HELD_CHIPS} chips in memory; use fewer or shorter codes"
        )
