# The users that ZCCS, CCC and Walsh codes of 4 x 32 carry against delay spread.
#
# For the users at a BER of 1e-3, as one figure:
#   mccdma solve users_carried --for users --ber 1e-3 --between 1 128
# The ZCCS is the one with the widest zone that holds the users. Its lead, the paper's claim,
# holds against a CCC kept to four subcarriers and against random Walsh rows. A CCC on more
# subcarriers carries as many in the same bandwidth, and the best Walsh rows carry 20 at spread 24.
codes:
  - {label: ZCCS, family: zccs, subcarriers: 4, length: 32}
  - {label: CCC, family: ccc, subcarriers: 4, length: 32}
  - {label: Walsh, family: walsh, subcarriers: 4, length: 32}
link: {ebn0_db: 8}
sweep:
  channel.delay.spread: [0, 1, 2, 3, 4, 7, 8, 15, 16, 24, 31]
  users: [4, 8, 16]
stop: {precision: 0.05, min_bits: 1e5}
