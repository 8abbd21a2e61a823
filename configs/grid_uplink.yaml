# ZCCS against Walsh codes and OFDMA on a modem's grid, as the users' delays leave the prefix.
#
# The prefix lasts 4.2 us and the last echo comes 2.5 us late, so only the first spread fits in it.
# There ZCCS, Walsh and IFDMA tie, and OFDMA's single tone lacks diversity. Past it they all leak.
# The Walsh rows are chosen without the leakage between streams, which is most of it at 10 us.
users: 8
codes:
  - {label: ZCCS, family: zccs, subcarriers: 4, length: 8}
  - {rival: walsh-best}
  - {rival: ofdma-tapered}
  - {rival: ifdma}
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
