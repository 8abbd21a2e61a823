"""Forward error correction, with one module for each code. Start at codec.py."""
