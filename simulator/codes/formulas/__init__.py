"""Code sets from a typed formula for the phase of each chip.

Start at ``family``. ``parsing`` turns the text into a tree, and ``evaluation`` works it out.
"""
