"""Code sets as tables in text, typed by hand or pasted from a paper or a program.

Start at ``reader``. It calls ``line_parser`` to find the rows, ``cell_values`` to read the chips
and ``grouping`` to divide the rows into codes. ``notation``, ``brackets`` and ``latex_source`` know
the ways in which a row may be printed. ``writer`` writes the plain form.
"""
