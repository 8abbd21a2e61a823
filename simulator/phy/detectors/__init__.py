"""The multiuser detectors: decorrelator and LMMSE, SIC and PIC, and the adaptive receiver.

Start at linear.py. The matched receiver, which is the simplest example, is in ../detection.py.
"""
