"""The sizes of the signals that signal.py makes for a frame, for its memory and its effort.

Besides the data's signal, each frame has trials: noiseless signals that measure the coupling.
"""

from simulator.link.model import Link

TRIAL_BYTES = 16 * 2**20  # For the trials that are made side by side.
MOST_TRIAL_BYTES = 192 * 2**20  # For those of one user, which share the work on its gains.
RUN_CHIPS = 2**19  # The chips that all users send in one run of frames.
KNOTS = 6  # About how many values follow a moving gain over one chip.


def samples_bytes(link: Link) -> int:
    """About the most memory that the signals take at a time."""
    tones = _tones(link)
    sent = 3 * link.users * tones
    if link.amplifier:  # It may work on a whole stream, at all its tones.
        sent += 8 * link.transmitter.tones()
    if link.channel.varying and not _shaped(link):
        sent += 2 * KNOTS * _paths(link) * (tones if link.bands > 1 else 1)
    if any(block.stage == "transmitter" for block in link.impairments):
        sent += _paths(link) * tones  # Each path may carry the chips with gains of its own.
    trials = trials_at_once(link) * _trial_values(link) * frames_in_a_run(link)
    values = sent * _chips(link, link.window) + max(_data_values(link), trials)
    return 16 * (values + 2 * RUN_CHIPS * (frames_in_a_run(link) > 1))


def frames_in_a_run(link: Link) -> int:
    """How many frames follow one another in one signal.

    That saves calls where frames are small. They must share their cells, and their users must be
    treated one by one, with nothing that depends on the time in a frame.
    """
    if link.impairments or link.channel.varying or link.channel.downlink or not link.geometry.whole:
        return 1
    return max(RUN_CHIPS // (link.users * _tones(link) * _chips(link, link.window)), 1)


def trials_at_once(link: Link) -> int:
    """How many trials are made side by side."""
    each = 16 * _trial_values(link) * frames_in_a_run(link)
    of_a_user = min(_trials(link) // link.users, MOST_TRIAL_BYTES // each)
    return min(max(TRIAL_BYTES // each, of_a_user, 1), _trials(link))


def samples_of_frame(link: Link) -> int:
    """About how many values all the signals of a frame have, at all antennas."""
    return link.receiver.antennas * (_data_values(link) + _trials(link) * _trial_values(link))


def sending_operations(link: Link) -> int:
    """About the multiplications that make those signals and despread them."""
    passes = 1 + _trials(link) * _trial_symbols(link) / link.window
    moving = link.channel.varying
    each = (40 if moving else 1) if _shaped(link) else 8 * (KNOTS if moving else 1)
    if any(block.stage == "transmitter" for block in link.impairments) and link.waveform.one_signal:
        each += 16 * link.oversampling
    sent = each * _paths(link) * _tones(link) * (1 + (passes - 1) / link.users)
    despread = 4 * link.users * len(link.paths) * link.subcarriers * passes
    by_path = link.receiver.antennas * _chips(link, link.window) * (sent + despread)
    return int(8 * samples_of_frame(link) + by_path)


def _data_values(link: Link) -> int:
    sampled = bool(link.impairments)
    return _chip_values(link, sampled) * _chips(link, link.window)


def _trial_values(link: Link) -> int:
    sampled = any(block.multiplies for block in link.impairments)
    return _chip_values(link, sampled) * _chips(link, _trial_symbols(link))


def _chip_values(link: Link, sampled: bool) -> int:
    """Those of one chip period of one signal, and of what its fingers put out.

    Args:
        sampled: Whether the signal is also made as uniform samples, for impairments.
    """
    rows = link.subcarriers
    values = 2 * link.users * rows + 8 * rows * link.oversampling * sampled
    if _shaped(link):  # A spectrum, and samples for the gains.
        return values + 16 * rows + 3 * len(link.paths) * link.bands // link.period
    knots = KNOTS if link.channel.varying else 1
    return values + _cells(link) * rows + (knots + 4) * _tones(link)


def _cells(link: Link) -> int:
    """The most cells into which the arrivals and fingers cut a period of rectangular chips."""
    paths = len(link.paths) if link.channel.delays.whole else _paths(link)
    arrivals = 1 if link.geometry.whole else paths + 1
    if link.waveform.equalises_subcarriers:
        return arrivals + (2 if link.waveform.clocked else 2 * link.users)
    return arrivals + link.users * len(link.paths) * (not link.geometry.whole_timing)


def _tones(link: Link) -> int:
    """The most that are sent. Beside the band, an amplifier's tones are left out if unheard."""
    aligned = link.geometry.whole and not (link.channel.varying or link.waveform.clocked)
    return link.subcarriers if aligned and not link.impairments else link.transmitter.tones()


def _shaped(link: Link) -> bool:
    """Whether the signal is held as a spectrum."""
    return link.waveform.tones is None and (link.channel.varying or not link.geometry.whole)


def _paths(link: Link) -> int:
    """Those of all transmitters to one antenna."""
    return len(link.paths) * (1 if link.channel.downlink else link.users)


def _trials(link: Link) -> int:
    return link.users * (2 * link.reach + 1 if link.gains_vary else 1)


def _trial_symbols(link: Link) -> int:
    return link.window if link.gains_vary and link.receiver.multiuser else 2 * link.reach + 1


def _chips(link: Link, symbols: int) -> int:
    """The room for so many symbols, with their delays and tails."""
    beyond = link.length + link.paths[-1] + 2 * link.geometry.margin
    return (symbols + 1) * link.period + int(beyond)
