"""The compiled encoders and decoders, which only a coded link imports. Start at lanes.py.

Numba notices a change only in the file of the function that it caches. After changing lanes.py,
logarithms.py or words.py, delete this folder's ``__pycache__``.
"""
