"""The field's common words for things that have another name here, or that are not offered.

Each table maps words, parted by spaces, to the advice that a refusal gives. A word is written as
``bare`` returns it.
"""

import re
from collections.abc import Collection, Mapping

_SEQUENCES_FROM_FILE = "that family is not built in; load its sequences with the family 'file'"

# The tables of names. Each stands under a name that tells its list of choices from all others.
_NAMES = {
    "egc": {
        "orc zeroforcing orthogonalityrestoring channelinversion": "that is called 'zf' here",
        "maximalratio maximumratio rake matched mf": "that is called 'mrc' here",
        "equalgain": "that is called 'egc' here",
        "mmsec lmmse wiener": "that is called 'mmse' here",
        "sc selection torc tc ce": "that combiner is not offered",
    },
    "decorrelator": {
        "mf rake conventional correlator matchedfilter sud": "that is called 'matched' here",
        "zf zeroforcing decorrelating": "the zero-forcing multiuser detector is 'decorrelator'; "
        "for one weight on each subcarrier, set receiver.combining: zf",
        "mmse": "the multiuser detector is 'lmmse'; for one weight on each subcarrier, set "
        "receiver.combining: mmse",
        "orc": "that is a combiner; set receiver.combining: zf",
        "mrc egc": "that is a combiner; set it as receiver.combining",
        "lms nlms rls smi": "the receiver that learns from training is 'adaptive', which solves "
        "for its weights by least squares",
        "mld sphere spheredecoder maximumlikelihood optimum": "the joint maximum-likelihood "
        "detector is 'ml'",
        "mlse map dfe mpic mud": "that detector is not offered",
    },
    "gold": {
        "golay golaypair gcp gcs complementary cc pcc mocs mogcs completecomplementary": (
            "Golay pairs and complete complementary codes are 'ccc', a pair with 2 subcarriers"
        ),
        "zcp zcs": "Z-complementary sets are 'zccs'",
        "hadamard walshhadamard wh ovsf sylvester": "those codes are called 'walsh' here",
        "zc chu cazac": "the Zadoff-Chu sequences are 'zadoff-chu'",
        "pn mseq msequence mls lfsr prbs": "the families made from m-sequences are 'gold' and "
        "'kasami', and 'random' draws its chips",
        "barker frank legendre gcl las lcz qcss zacz": _SEQUENCES_FROM_FILE,
    },
    "qpsk": {
        "4qam qam4 4psk psk4": "that is called 'qpsk' here",
        "2psk psk2 2pam": "that is called 'bpsk' here",
        "dpsk dbpsk dqpsk oqpsk pi4qpsk apsk psk qam fsk bfsk msk gmsk ask ook pam": (
            "that modulation is not offered"
        ),
    },
    "rician": {
        "awgn static off": "a channel without fading is 'none'",
        "rice ricean los": "that is called 'rician' here",
        "flat block": "flat fading that holds for a frame is 'rayleigh', with no paths or profile",
        "jakes clarke": "use 'rayleigh', and set channel.fading.doppler",
        "tdl tdla tdlb tdlc tdld tdle epa eva etu exponential pedestriana pedestrianb vehiculara "
        "vehicularb": ("that is a power delay profile; set it as channel.fading.profile"),
    },
    "etu": {
        "peda itupeda pa pa3": "that is called 'pedestrian-a' here",
        "pedb itupedb pb pb3": "that is called 'pedestrian-b' here",
        "veha ituveha va va30": "that is called 'vehicular-a' here",
        "vehb ituvehb vb": "that is called 'vehicular-b' here",
        "cdla cdlb cdlc cdld cdle tu tu6 cost207 sui uniform indoora indoorb": (
            "that profile is not built in; list its taps under channel.fading.paths, or name "
            "their file there"
        ),
    },
    "polar": {
        "conv cc viterbi": "that is called 'convolutional' here",
        "uncoded off": "a link without coding is 'none'",
        "rs": "that is called 'reed-solomon' here",
        "hamming": "the Hamming codes are 'bch' with a block of 4, 11, 26, 57, 120 or 247",
        "turbo pccc": "from Python, set link.fec.type to an object such as commpy.TurboCode(256)",
        "golay ldgm": "that code is not offered",
    },
    "ofdm": {
        "cpofdm": "use 'ofdm', and set link.cyclic_prefix",
        "ofdma ifdma tdma": "that is a family here; name it under codes",
        "scfdma dftsofdm fofdm gfdm ufmc fbmc otfs": "that waveform is not offered",
        "rrc srrc": "use 'ideal', and set link.pulse.shape: rrc",
    },
    "rrc": {
        "srrc rootraisedcosine": "that is called 'rrc' here",
        "rc raisedcosine": "'rrc' at both ends makes a raised cosine in all",
    },
    "rapp": {
        "sspa": "that is called 'rapp' here",
        "clip clipping softlimiter limiter": "use 'rapp' with a large smoothness, such as 100",
    },
    "interleaved": {
        "distributed comb": "that is called 'interleaved' here",
        "localized localised contiguous block consecutive": "that is called 'adjacent' here",
    },
    "downlink": {
        "dl forward": "that is called 'downlink' here",
        "ul reverse": "that is called 'uplink' here",
    },
    "pilot": {
        "ideal known genie": "that is called 'perfect' here",
        "estimated imperfect": "gains that are estimated from training are 'pilot'",
        "ls lmmse mmse": "that is an estimator; set csi: pilot, and estimator: ls or lmmse",
    },
    "ls": {
        "leastsquares zf": "that is called 'ls' here",
        "mmse wiener dft": "the estimator that knows the delay profile is 'lmmse'",
    },
}

_KEYS = {
    "generators generator generatorpolynomials polynomials trellis constraintlength": (
        "the convolutional code is fixed, with constraint length 7 and the generators 133 and 171 "
        "in octal; link.fec.rate punctures it"
    ),
    "puncturing puncture puncturepattern coderate codingrate": "set link.fec.rate",
    "blocklength codewordlength codelength": "link.fec.block is k, the information bits of a "
    "codeword, and n follows from link.fec.rate; a spreading code's chips are its entry's length",
    "paritycheck paritycheckmatrix pcm alist": "name the file as link.fec.matrix",
    "generatormatrix": "link.fec.matrix takes the parity checks, and not a generator matrix",
    "interleaver interleaving": "it is always on; link.fec.fades spreads a codeword over fades",
    "cp cplength cplen prefix guardinterval gi": "set link.cyclic_prefix, as a share of the body: "
    "16 samples before 64 are 16/64, or with link.fft_size simply 16 samples",
    "nfft fft fftlength fftlen ifftsize": "set link.fft_size",
    "numsubcarriers nsubcarriers carriers activesubcarriers datasubcarriers nused guardband "
    "guardbands numguardbandcarriers": (
        "link.fft_size has all the subcarriers, link.used_subcarriers those that carry data, and "
        "an entry under codes those of one symbol"
    ),
    "subcarriermapping frequencyinterleaving": "set link.mapping",
    "samplingrate samplingfrequency fs": "set link.sample_rate, with link.fft_size",
    "scs spacing deltaf": "set link.subcarrier_spacing, with link.fft_size",
    "sf spreadingfactor processinggain": "that is subcarriers times length, in an entry of codes",
    "bandwidth symbolrate bitrate": (
        "that follows from link.chip_rate, which under ofdm counts OFDM symbols; with "
        "link.fft_size, from link.sample_rate or link.subcarrier_spacing"
    ),
    "taps pathdelays tapdelays pdp multipath": "list the paths as channel.fading.paths.delays, or "
    "name a channel.fading.paths.file or a channel.fading.profile",
    "pathgains averagepathgains tapgains gains": "set channel.fading.paths.powers_db",
    "delayspread rmsdelayspread": "the paths' is channel.fading.rms_spread, and the largest delay "
    "between users is channel.delay.spread",
    "cfo carrieroffset": "set channel.frequency_offset",
    "speed velocity carrierfrequency fc fd maximumdopplershift": (
        "set channel.fading.doppler, which is the speed times the carrier frequency over c"
    ),
    "kfactor ricek": "set channel.fading.k_db, in dB",
    "equalizer equaliser equalization equalisation": "set receiver.combining or receiver.type",
    "detector": "set receiver.type",
    "ibo": "set link.amplifier.backoff_db",
    "obo outputbackoff outputbackoffdb": "link.amplifier.backoff_db is the input back-off; the "
    "output back-off is a column of the results",
    "maxerrors minerrors": "a point stops by stop.precision, or at stop.max_bits",
    "maxframes": "the most that a point counts is stop.max_bits",
    "txantennas transmitantennas": "each user sends from one antenna; receiver.antennas receive",
}


def bare(word: str) -> str:
    """A word in lower case, with only its letters and digits.

    >>> bare("Zero-Forcing")
    'zeroforcing'
    """
    return re.sub("[^a-z0-9]", "", word.lower())


def advice_on_name(found: str, choices: Collection[str]) -> str:
    """What to do about a common word that is not among these choices; empty for any other word.

    >>> advice_on_name("ORC", ["mrc", "egc", "zf"]), advice_on_name("orc", ["first", "random"])
    ("that is called 'zf' here", '')
    """
    tables = (table for name, table in _NAMES.items() if name in choices)
    advice = next(filter(None, (_look_up(found, table) for table in tables)), "")
    if advice.endswith("not offered"):
        return f"{advice}; use one of {', '.join(choices)}"
    return advice


def advice_on_key(found: str) -> str:
    """What to do about a common word that is no key of a configuration; empty for any other.

    >>> advice_on_key("CFO")
    'set channel.frequency_offset'
    """
    return _look_up(found, _KEYS)


def _look_up(found: str, table: Mapping[str, str]) -> str:
    word = bare(found)
    return next((advice for words, advice in table.items() if word in words.split()), "")
