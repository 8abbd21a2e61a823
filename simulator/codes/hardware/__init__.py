"""Verilog that generates a set's chips from its Boolean function.

Start at ``verilog``, which writes the files from ``templates``. ``generator`` finds the function
behind a set, ``datapath`` sorts its terms into gates and adders, and ``vectors`` has the values
that the test bench expects.
"""
