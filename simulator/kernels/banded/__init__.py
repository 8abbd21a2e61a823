"""Solve with the banded Gram matrix of a frame's symbols, by Cholesky. Start at factored.py."""
