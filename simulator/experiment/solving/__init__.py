"""Find the value of a key at which the BER crosses a target. Start reading at solver.py."""
