# Rows on four subcarriers in a band of 4 MHz, with the other users 20 dB stronger.
#
# Root-raised-cosine chips on separate bands last 1.22 us. They keep the zone here only because the
# bands are taken to stay in phase, and lose it with channel.band_phase: delay. In one OFDM signal
# chips last 1 us, and a fraction of a chip breaks the zone. The Walsh rows are random, and the
# CCC has half the users.
users: 8
measure: first
engine: analytic
codes:
  - label: ZCCS on RRC bands
    family: paper
    link: &bands {pulse: {shape: rrc, rolloff: 0.22}, chip_rate: 819.7 kHz}
  - {label: CCC on RRC bands, family: ccc, subcarriers: 4, length: 32, users: 4, link: *bands}
  - {label: Walsh on RRC bands, family: walsh, subcarriers: 4, length: 32, link: *bands}
  - label: ZCCS on OFDM
    family: paper
    link: &ofdm {waveform: ofdm, chip_rate: 1 MHz}
  - {label: CCC on OFDM, family: ccc, subcarriers: 4, length: 32, users: 4, link: *ofdm}
  - {label: Walsh on OFDM, family: walsh, subcarriers: 4, length: 32, link: *ofdm}
link: {ebn0_db: 6}
channel:
  near_far_db: 20
  delay: {model: uniform, fractional: true}
sweep:
  channel.delay.spread: [0.25 us, 1 us, 3 us, 12 us, 17 us, 24 us]
stop: {precision: 0.15, min_bits: 1e5}
