"""Forward error correction. codec.py says what a code is, and registry.py lists the codes."""
