# Textbook MC-CDMA: a fully loaded Walsh downlink with one chip on each subcarrier, four combiners.
#
# MRC and EGC leave an interference floor, ZF removes it but raises the noise, and MMSE does best.
users: 16
codes:
  - {label: Walsh, family: walsh, subcarriers: 16, length: 1}
channel:
  direction: downlink
  fading: {model: rayleigh, subcarriers: independent}
link: {symbols_per_frame: 16}
sweep:
  link.ebn0_db: {start: 0, stop: 20, step: 2}
  receiver.combining: [mrc, egc, zf, mmse]
stop: {precision: 0.1}
