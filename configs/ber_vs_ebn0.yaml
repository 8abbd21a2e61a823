# BER against Eb/N0 with delays of up to 15 chips, the edge of the zone.
#
# ZCCS and CCC lie on the single-user curve, and random Walsh rows fall away from it. That says
# nothing of well-chosen rows, which mccdma compare adds.
users: 8
codes:
  - {label: ZCCS, family: paper}
  - {label: CCC, family: ccc, subcarriers: 4, length: 32, users: 4}
  - {label: Walsh, family: walsh, subcarriers: 4, length: 32}
channel:
  delay: {model: uniform, spread: 15}
sweep:
  link.ebn0_db: {start: 0, stop: 11, step: 1}
stop: {precision: 0.1, max_bits: 2e9}
