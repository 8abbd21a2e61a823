"""The limits of the engines."""

MOST_FRAME_BYTES = 2 * 2**30  # A link whose frame would take more is refused.
BATCH_BYTES = 48 * 2**20
BATCH_EFFORT = 2**26  # In look-ups: some tens of milliseconds.
CODED_BATCH_BITS = 2**19  # Information bits: enough long codewords to fill a decoder's lanes.
FIRST_BATCH = 64  # In frames.
MOST_TIME_VARYING_TABLE_BYTES = 256 * 2**20  # Past it, moving gains need the waveform engine.
