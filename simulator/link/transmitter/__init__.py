"""From bits to chips: constellations, codes, spreading, amplifiers. Start at output.py."""
