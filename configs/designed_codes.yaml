# Designed codes against Table I: the same size and zone, and far fewer errors beyond it.
#
# All three sets carry eight users on 4 x 32 chips with a zone of 16. Their sidelobes have the same
# energy, but peaks of 64, 45.25 and 32. The second set moves more of that energy into the codes'
# own autocorrelation, which a single path never meets, so here it does better than the third.
engine: analytic
seed: 1
users: 8
codes:
  - {label: Table I, family: paper}
  - {label: Designed (quadratic), family: designed, delay: 15, subcarriers: 4, length: 32, q: 4, quadratic: true}
  - {label: Designed, family: designed, delay: 15, subcarriers: 4, length: 32, q: 4}
link: {ebn0_db: 12}
channel:
  delay: {model: uniform}
sweep:
  channel.delay.spread: [0, 4, 8, 12, 15, 16, 18, 20, 24, 28, 32]
stop: {precision: 0.1, max_bits: 2e7}
