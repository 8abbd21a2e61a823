"""From bits to chips: constellations, the users' codes and spreading. Start at spreading.py."""
