# BER against the number of users on 4 subcarriers of 32 chips, with delays of up to 7 chips.
#
# ZCCS trades zone for users: 8 codes with a zone of 16, 16 with 8, 32 with 4. Past 16 users the
# delays no longer fit in the zone. The CCC ends at 4 users only because it is kept to four
# subcarriers, and the Walsh rows are random. mccdma compare lifts both limits.
codes:
  - {label: ZCCS, family: zccs, subcarriers: 4, length: 32}
  - {label: CCC, family: ccc, subcarriers: 4, length: 32}
  - {label: Walsh, family: walsh, subcarriers: 4, length: 32}
link: {ebn0_db: 8}
channel:
  delay: {model: uniform, spread: 7}
sweep:
  users: [1, 2, 4, 6, 8, 12, 16, 20, 24, 28, 32]
