"""From a configuration to its results: the points, their stopping rules, running and storing.

Start at plan.py, and then runner.py.
"""
