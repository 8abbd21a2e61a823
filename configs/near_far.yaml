# The BER of a weak user as all the others grow stronger, with whole-chip delays inside the zone.
#
# Codes that do not correlate need no power control. The Walsh rows are random; well-chosen ones
# bear much stronger neighbours, and mccdma compare adds them.
users: 8
measure: first
codes:
  - {label: ZCCS, family: paper}
  - {label: CCC, family: ccc, subcarriers: 4, length: 32, users: 4}
  - {label: Walsh, family: walsh, subcarriers: 4, length: 32}
link: {ebn0_db: 8}
channel:
  delay: {model: uniform, spread: 15}
sweep:
  channel.near_far_db: {start: 0, stop: 40, step: 4}
