"""What a run found, and the files that hold it. Knows nothing of how it was simulated.

Start at model.py, which defines ``Results``. files.py writes and reads a results folder, with
matlab.py for results.mat. table.py makes the rows into text, and dataframe.py hands them to pandas.
sigmf.py writes recordings of the transmitted signal, and rounding.py says when interference counts
as zero.
"""
