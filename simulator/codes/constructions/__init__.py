"""Code sets in closed form, with no search.

Start at ``quadratic``, which is the paper's construction. ``sampling`` counts and draws its
functions, and ``recovery`` finds the graph behind a set. ``blocks`` and then ``cycled`` cover the
other sizes, from the matrices of ``hadamard``. ``options`` and ``selection`` choose among the
three. ``delay_chain`` and ``products`` make complete complementary codes from paraunitary matrices.

The baselines are ``walsh``, ``classical`` (Gold, Kasami and Family A, from ``lfsr`` and
``polynomials``), ``zadoff_chu``, ``periodic`` (ZCZ sequences) and ``random_codes``.
"""
