# ZCCS against Walsh codes and OFDMA on a modem's grid, as the users' delays leave the prefix.
#
# The prefix lasts 4.2 us and the last echo comes 2.5 us late, so only the first spread fits in it.
# There all tie but OFDMA, whose single tone lacks diversity. At 10 us every BER is above 3e-2, and
# ZCCS ties with TDMA. The Walsh rows are chosen without the leakage between streams.
users: 8
codes:
  - {label: ZCCS, family: zccs, subcarriers: 4, length: 8}
  - {rival: walsh-best}
  - {rival: ofdma}
  - {rival: tdma}
link:
  waveform: ofdm
  sample_rate: 1.92 MHz
  fft_size: 32
  cyclic_prefix: 8 samples
  modulation: qpsk
  ebn0_db: 12
  symbols_per_frame: 4
channel:
  delay: {model: uniform, fractional: true}
  fading: {profile: vehicular-a}
sweep:
  channel.delay.spread: [1.5 us, 5 us, 10 us]
stop: {precision: 0.25, min_bits: 1e5, max_bits: 4e5}
