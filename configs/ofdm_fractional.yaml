# Fractional delays, on separate bands and under OFDM.
#
# On separate bands that are taken to stay in phase, the zone covers fractions of a chip too. In one
# OFDM signal a fraction turns each subcarrier by its own phase and leaks into the others, so even
# the CCC interferes. The Walsh rows are random, and the CCC has half the users.
users: 8
codes:
  - {label: ZCCS, family: paper}
  - {label: CCC, family: ccc, subcarriers: 4, length: 32, users: 4}
  - {label: Walsh, family: walsh, subcarriers: 4, length: 32}
link: {ebn0_db: 8}
channel:
  delay: {model: uniform, fractional: true}
sweep:
  channel.delay.spread: [0, 0.25, 0.5, 1, 2, 3, 4, 6, 8, 10, 12, 14]
  link.waveform: [ideal, ofdm]
stop: {precision: 0.05}
