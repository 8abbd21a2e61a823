name: format_2
seed: 1
engine: auto
users: 2
measure: all
link:
  modulation: bpsk
  ebn0_db: 8.0
  waveform: ideal
  symbols_per_frame: 64
  oversampling: 8
  fec: {type: none, list_size: 1}
channel:
  delay: {model: uniform, spread: 0.0, fractional: false}
  phase: random
  near_far_db: 0.0
  direction: uplink
  frequency_offset: 0.0
  fading: {model: none, subcarriers: common, doppler: 0.0}
receiver: {type: matched, combining: mrc, csi: perfect, pilot_energy: 8.0}
stop: {precision: 0.1, max_bits: 100000}
codes:
- {label: Table I, family: paper}
sweep:
  link.ebn0_db: [2.0, 6.0]
