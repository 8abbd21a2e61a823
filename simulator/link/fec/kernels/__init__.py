"""The compiled encoders and decoders, which only a coded link imports. Start at lanes.py."""
