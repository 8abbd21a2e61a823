"""Modulation, transmitter, channel and receivers. Arrays in, arrays out; knows no YAML."""
