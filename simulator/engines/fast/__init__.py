"""The engine that counts errors through exact taps, with no samples. Start at engine.py."""
