# Subcarriers that fade independently, across five receivers.
#
# The rows of a complementary code cancel only if they arrive equally strong. Here they do not,
# so the zone no longer protects the matched receiver, and a multiuser detector must. The Walsh
# rows are random.
users: 8
codes:
  - {label: ZCCS, family: paper}
  - {label: Walsh, family: walsh, subcarriers: 4, length: 32}
channel:
  delay: {model: uniform, spread: 8}
  fading: {model: rayleigh, subcarriers: independent}
link: {symbols_per_frame: 128}
sweep:
  link.ebn0_db: [0, 3, 6, 9, 12]
  receiver.type: [matched, decorrelator, lmmse, sic, pic]
stop: {precision: 0.2, min_bits: 2e5, max_bits: 2e6}
