# A coded link: the rate-1/2 convolutional code, with delays inside the zone.
#
# ZCCS gets the code's whole gain. With random Walsh rows the interference takes some of it back.
users: 8
codes:
  - {label: ZCCS, family: paper}
  - {label: Walsh, family: walsh, subcarriers: 4, length: 32}
link:
  modulation: qpsk
  fec: {type: convolutional, block: 256}
channel:
  delay: {model: uniform, spread: 15}
sweep:
  link.ebn0_db: [0, 1, 2, 3, 4]
stop: {precision: 0.2, min_bits: 1e5}
