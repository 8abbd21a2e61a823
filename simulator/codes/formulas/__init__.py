"""The typed formula for the phase of each chip, behind the family ``formula``.

Start at ``parsing``, which turns the text into a tree. ``evaluation`` works the tree out exactly.
"""
