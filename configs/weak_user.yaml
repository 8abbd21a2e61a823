# One weak user among strong ones, as a starting point for: mccdma compare weak_user
#
# As it stands this is the case that ZCCS is made for: one path, and whole-chip delays inside the
# zone. The findings in the manual change one condition after another with --set.
users: 8
measure: first
engine: analytic
codes:
  - {label: ZCCS, family: zccs, subcarriers: 4, length: 32, low_pmepr: true}
link: {ebn0_db: 6}
channel:
  near_far_db: 20
  band_phase: none
  delay: {model: uniform, spread: 12}
stop: {precision: 0.15, min_bits: 2e4, max_bits: 2e5}
