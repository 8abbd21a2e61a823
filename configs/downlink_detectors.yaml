# A fully loaded Walsh downlink on an LTE-like grid: detectors up to ml, with and without coding.
#
# Each symbol is spread over eight subcarriers that lie far apart, and a codeword meets four fades.
# MRC and SIC keep a floor without coding. ML and MMSE combining do not, and in this short run
# their intervals overlap, with the code or without.
users: 8
codes:
  - &walsh {label: MRC, family: walsh, subcarriers: 8, length: 1, assign: first}
  - {<<: *walsh, label: MMSE combining, receiver: {combining: mmse}}
  - {<<: *walsh, label: SIC, receiver: {type: sic}}
  - {<<: *walsh, label: ML, receiver: {type: ml}}
link:
  waveform: ofdm
  sample_rate: 1.92 MHz
  fft_size: 128
  used_subcarriers: 72
  cyclic_prefix: 9 samples
  mapping: interleaved
  modulation: qpsk
  symbols_per_frame: 16
channel:
  direction: downlink
  fading: {profile: vehicular-a}
sweep:
  link.ebn0_db: [2, 4, 6, 8, 10]
  link.fec:
    - {type: none}
    - {type: convolutional, block: 570, fades: 4}
stop: {precision: 0.25, min_bits: 1e5, max_bits: 1.5e6}
