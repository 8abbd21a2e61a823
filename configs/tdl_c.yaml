# BER against rms delay spread on TDL-C, with a RAKE receiver. A chip lasts 100 ns.
#
# A wider spread first brings diversity. Once the users' delays and the paths together pass the
# zone, the users of Table I start to interfere; the four of the CCC never do. Both rest on bands
# that stay in phase on every path, which no transmitter can arrange: channel.band_phase: delay
# drops that assumption. The Walsh rows are random.
users: 8
codes:
  - {label: ZCCS, family: paper}
  - {label: CCC, family: ccc, subcarriers: 4, length: 32, users: 4}
  - {label: Walsh, family: walsh, subcarriers: 4, length: 32}
link: {ebn0_db: 10, chip_rate: 10 MHz, symbols_per_frame: 128}
channel:
  delay: {model: uniform, spread: 4}
  fading: {model: rayleigh, profile: tdl-c}
sweep:
  channel.fading.rms_spread: [10 ns, 20 ns, 50 ns, 100 ns, 200 ns, 500 ns, 1000 ns, 2000 ns]
stop: {precision: 0.1, max_bits: 3e7}
