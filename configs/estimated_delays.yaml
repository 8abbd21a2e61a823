# A weak user whose delay and gain are found from training, as the others grow stronger.
#
# Inside the zone, at whole-chip delays, the others' training is invisible, so their power does not
# move the estimate. The Walsh rows are random, and the CCC has half the users.
users: 8
measure: first
codes:
  - {label: ZCCS, family: paper}
  - {label: CCC, family: ccc, subcarriers: 4, length: 32, users: 4}
  - {label: Walsh, family: walsh, subcarriers: 4, length: 32}
link: {ebn0_db: 6, symbols_per_frame: 128}
channel:
  delay: {model: uniform, spread: 7}
receiver: {csi: pilot, pilot_energy: 16, delays: estimated}
sweep:
  channel.near_far_db: [0, 15, 30]
stop: {min_bits: 1.28e5, max_bits: 1.28e5}
