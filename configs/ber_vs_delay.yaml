# BER and MAI against delay spread for ZCCS, CCC and Walsh codes.
#
# Table I carries eight users free of interference while their whole-chip delays stay inside its
# zone of 16. A CCC on the same four subcarriers never interferes but holds four users. The Walsh
# rows are drawn at random, and well-chosen ones do far better: mccdma compare adds them.
seed: 1
users: 8
codes:
  - {label: ZCCS, family: paper}
  - {label: CCC, family: ccc, subcarriers: 4, length: 32, users: 4}
  - {label: Walsh, family: walsh, subcarriers: 4, length: 32}
link:
  modulation: bpsk
  ebn0_db: 8
  waveform: ideal
  symbols_per_frame: 64
channel:
  delay: {model: uniform, spread: 0}
  phase: random
  near_far_db: 0
  fading: {model: none}
receiver: {type: matched}
sweep:
  channel.delay.spread: {start: 0, stop: 32, step: 1}
stop: {precision: 0.03, max_bits: 1e8}
