name: format_1
seed: 1
engine: auto
users: 8
measure: all
link:
  modulation: bpsk
  ebn0_db: 12.0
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
  fading:
    model: rician
    k_db: 10.0
    subcarriers: common
    paths:
      delays: [0.0, 1.5]
    doppler: 0.0
receiver: {type: matched, combining: mrc, csi: perfect, pilot_energy: 8.0}
stop: {precision: 0.1, max_bits: 300000}
codes:
- {label: Table I, family: paper}
- {label: Walsh, family: walsh, users: 3, subcarriers: 2, length: 4}
sweep:
  channel.delay.spread: [2.0, 20.0]
