"""The reference engine, which makes the signal. Start at signal.py; trace.py listens in on it."""
