# Table I against the classic spreading sequences, all folded onto 4 x 32 chips.
#
# Past a few chips of delay the classic codes do about as well as random ones. Table I is far
# better inside its zone, and worse well beyond it. These are not its strongest rivals, which
# mccdma compare adds.
engine: analytic
users: 8
codes:
  - {label: ZCCS, family: paper}
  - {label: Gold, family: gold, subcarriers: 4, length: 32}
  - {label: Kasami, family: kasami, subcarriers: 4, length: 32}
  - {label: Z4 family A, family: z4, subcarriers: 4, length: 32}
  - {label: Zadoff-Chu, family: zadoff-chu, subcarriers: 4, length: 32}
  - {label: Random, family: random, subcarriers: 4, length: 32}
link: {ebn0_db: 8}
channel:
  delay: {model: uniform}
sweep:
  channel.delay.spread: [0, 1, 2, 4, 8, 12, 15, 16, 17, 18, 20, 24, 28, 32]
