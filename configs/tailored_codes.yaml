# Sets of constant amplitude tailored to OFDM at a spread of 4 chips, on that channel and on others.
#
# They are designed for equal powers, and then meet users that are 20 dB stronger. They beat Table I
# on that channel, but lose to one plain tone for each user (family: ofdma), and by far to a tapered
# one. They have no zone, so on separate bands that stay in phase Table I is far better.
users: 8
measure: first
engine: analytic
codes:
  - {label: Table I, family: paper}
  - &tailored
    label: Tailored
    family: tailored
    subcarriers: 4
    length: 32
    steps: 600
    target: {measure: all, link.waveform: ofdm, channel: {near_far_db: 0, delay.spread: 4}}
  - {<<: *tailored, label: "Tailored, q = 8", q: 8}
link: {ebn0_db: 10}
channel:
  near_far_db: 20
  delay: {model: uniform, fractional: true}
sweep:
  channel.delay.spread: [1, 2, 3, 4, 5, 6, 8, 12]
  link.waveform: [ofdm, ideal]
stop: {precision: 0.15, min_bits: 1e5, max_bits: 2e7}
