# A weak user under OFDM with fractional delays, where the zone is broken.
#
# The adaptive receiver is told nothing of the others, and learns to null them from known symbols.
users: 8
measure: first
codes:
  - {label: Matched, family: paper, link: {symbols_per_frame: 256}}
  - label: Adaptive
    family: paper
    link: {symbols_per_frame: 16384}
    receiver: {type: adaptive, training: 1024}
link: {ebn0_db: 8, waveform: ofdm}
channel:
  delay: {model: uniform, spread: 4, fractional: true}
sweep:
  channel.near_far_db: [0, 10, 20]
stop: {min_bits: 2e6, max_bits: 2e6}
