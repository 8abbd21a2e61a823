# One carrier in a band of 4 MHz, with the other users 20 dB stronger.
#
# Rows sent one after another keep the zone at any fraction of a chip, but a chip now lasts only
# 0.25 us. Gaps cost rate, and the periodic set's extension costs both rate and energy. The Walsh
# rows are random, and the CCC has half the users.
users: 8
measure: first
engine: analytic
codes:
  - {label: ZCCS, family: paper, layout: serial}
  - {label: CCC, family: ccc, subcarriers: 4, length: 32, users: 4, layout: serial}
  - {label: Walsh, family: walsh, subcarriers: 4, length: 32, layout: serial, gap: 0}
  - {label: Periodic ZCZ, family: zcz, length: 128, zone: 16, cyclic_extension: 15}
link: {ebn0_db: 6, waveform: ofdm, chip_rate: 4 MHz}
channel:
  near_far_db: 20
  delay: {model: uniform, fractional: true}
sweep:
  channel.delay.spread: [0.25 us, 1 us, 3 us, 3.75 us, 5 us, 7.75 us, 12 us, 24 us]
stop: {precision: 0.15, min_bits: 1e5}
