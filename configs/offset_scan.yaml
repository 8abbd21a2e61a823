# The comb: user 0 at 0 and all the others at one offset, scanned in half chips.
#
# Table I correlates only at shifts of 16, so against a fixed offset its interference is a comb
# with teeth at 16 and 48 chips, not a cliff. The half chips between the teeth are clean only
# because the bands are taken to stay in phase. The Walsh rows are random.
users: 8
codes:
  - {label: ZCCS, family: paper}
  - {label: CCC, family: ccc, subcarriers: 4, length: 32, users: 4}
  - {label: Walsh, family: walsh, subcarriers: 4, length: 32}
link: {ebn0_db: 8}
channel:
  delay: {model: offset}
  phase: aligned
sweep:
  channel.delay.spread: {start: 0, stop: 56, step: 0.5}
