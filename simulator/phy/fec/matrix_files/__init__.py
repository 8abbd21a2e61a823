"""Read the parity-check matrix of an LDPC code from a file.

Start at ``files``, which tells the format from the content. ``alist`` reads that format. ``arrays``
reads MATLAB's, Octave's and NumPy's files, ``table`` reads rows of numbers in text, and ``entries``
turns what those two have read into parity checks.
"""
