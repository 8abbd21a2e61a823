"""The delays and powers of a channel's paths, from a table or a .mat file.

Stored progress follows the numbers in the file, and not its name or format.

Start at files.py. columns.py says what a column's name means, and table.py finds columns in text.
"""
