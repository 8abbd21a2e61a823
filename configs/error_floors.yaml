# Error floors of ZCCS, CCC and Walsh codes, down to 1e-15 with the analytic engine.
#
# Inside its zone ZCCS follows the single-user curve all the way down, as the CCC always does.
# One chip beyond it, rare pairs of delays set a floor. Random Walsh rows have one at either
# spread, but that comes from the draw: the rows 0, 1, 32, 33, 64, 65, 96 and 97 show none.
engine: analytic
users: 8
codes:
  - {label: ZCCS, family: paper}
  - {label: CCC, family: ccc, subcarriers: 4, length: 32, users: 4}
  - {label: Walsh, family: walsh, subcarriers: 4, length: 32}
channel:
  delay: {model: uniform}
sweep:
  link.ebn0_db: [0, 2, 4, 6, 8, 10, 12, 13, 14, 15, 16, 18, 20]
  channel.delay.spread: [15, 16]
stop: {precision: 0.1, max_bits: 2e7}
