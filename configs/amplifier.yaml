# Table I through each user's Rapp amplifier, with and without the row offsets for a low PMEPR.
#
# With lower peaks, the same input back-off wastes less of the amplifier's power and distorts less.
users: 8
codes:
  - {label: Table I, family: paper}
  - {label: Low PMEPR, family: paper, low_pmepr: true}
link:
  ebn0_db: 6
  waveform: ofdm
  symbols_per_frame: 256
  amplifier: {model: rapp, backoff_db: 0}
channel: {phase: aligned}
sweep:
  link.amplifier.backoff_db: [-6, -3, 0, 3]
stop: {precision: 0.06, min_bits: 1e5}
