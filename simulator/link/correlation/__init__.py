"""The exact taps from symbols to filter outputs, without samples. Start at coupling.py."""
