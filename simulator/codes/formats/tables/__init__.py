"""Code sets as tables in text, typed by hand or pasted from a paper or a program.

Start at ``reader``. It calls ``line_parser`` to find the rows, ``cell_values`` to read the chips,
``cutting`` to cut the rows to a stated length and ``grouping`` to divide them into codes.
``notation``, ``brackets`` and ``latex_source`` know the ways in which a row may be printed.
``writer`` writes the plain form.
"""
