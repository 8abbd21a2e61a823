"""Code sets from formulas, with no search.

Start at ``quadratic``, which is the paper's construction. ``blocks`` and then ``cycled`` cover the
sizes that it does not, and ``selection`` chooses among them. ``delay_chain`` and ``products`` make
complete complementary codes from paraunitary matrices. ``walsh`` and ``classical`` (Gold, Kasami,
Family A, Zadoff-Chu and random codes) are the baselines that they are compared with.
"""
