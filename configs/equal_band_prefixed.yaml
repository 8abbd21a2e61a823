# OFDM with a prefix of 1/4 in a band of 4 MHz, with the other users 20 dB stronger.
#
# The prefix makes a chip last 1.25 us, of which it covers 0.25 us. Under a common FFT, delays within
# it do no harm to codes whose rows are orthogonal one by one. Past it, none of these three sets
# protects the weak user. The Walsh rows are random, and the CCC has half the users.
users: 8
measure: first
engine: analytic
codes:
  - {label: ZCCS, family: paper}
  - {label: CCC, family: ccc, subcarriers: 4, length: 32, users: 4}
  - {label: Walsh, family: walsh, subcarriers: 4, length: 32}
link: {ebn0_db: 6, waveform: ofdm, cyclic_prefix: 1/4, chip_rate: 0.8 MHz}
channel:
  near_far_db: 20
  delay: {model: uniform, fractional: true}
sweep:
  channel.delay.spread: [0.1 us, 0.25 us, 0.5 us, 1 us, 3 us, 12 us, 24 us]
  receiver.window: [common, own]
stop: {precision: 0.15, min_bits: 1e5}
