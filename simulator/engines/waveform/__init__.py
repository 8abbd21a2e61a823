"""The reference engine, which makes the signal. Start at signal.py."""
