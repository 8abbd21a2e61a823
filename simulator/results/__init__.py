"""What a run found, and the files that hold it. Knows nothing of how it was simulated.

Start at model.py, which defines ``Results``. files.py writes and reads a results folder, with
matlab.py for results.mat. table.py makes the rows into text, dataframe.py hands them to pandas, and
rounding.py says when a value is too small or too uncertain to show. solution.py, trace.py and
sigmf.py hold and write what ``solve``, ``trace`` and ``signal`` find.
"""
