# Where ZCCS wins, and what that rests on: a weak user on four Rayleigh paths, inside the zone.
#
# On bands that stay in phase, ZCCS has no interference and all the diversity of its short chips.
# Once the delays turn the bands, strong neighbours swamp it, and tapered tones are far better.
# All carry 8 users at one rate in one bandwidth. mccdma compare adds the other rivals.
users: 8
measure: first
engine: analytic
codes:
  - {label: ZCCS, family: zccs, subcarriers: 4, length: 32, low_pmepr: true}
  - {rival: ccc}
  - {rival: ofdma-tapered}
  - {rival: ifdma-tapered}
link: {ebn0_db: 10}
channel:
  near_far_db: 20
  band_phase: none
  delay: {model: uniform, spread: 12, fractional: true}
  fading: {model: rayleigh, paths: {delays: [0, 0.7, 1.6, 2.9]}}
sweep:
  channel.near_far_db: [0, 10, 20]
  channel.band_phase: [none, delay]
stop: {precision: 0.15, min_bits: 2e4, max_bits: 2e5}
