"""The ways from a link and a draw of its channel to a tally. Knows no files.

Start at base.py for what an engine is, and at chain.py for the steps that they share.
"""
