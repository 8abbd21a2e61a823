"""The engine that works out error probabilities, and counts nothing. Start at engine.py."""
