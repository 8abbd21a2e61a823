"""The ``mccdma code`` commands.

Start at build.py, for ``build`` and ``design``, which make a code set; tailor.py has
``design --for``. inspect.py has ``verify``, ``plot`` and ``convert``, which read a set, and
claims.py has the zones of ``verify --zone``. hdl.py writes a set as Verilog. family.py has the
options that name a set.
"""
