"""The taps of rectangular chips with no prefix, over gains that hold still.

Start at coupling.py, which chooses between the loops of one_path.py and multipath.py.
"""
