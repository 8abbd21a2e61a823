"""The blocks of the link, and the ``Link`` that joins them. Arrays in and out; knows no YAML.

Start at model.py and blocks.py, and then frames.py, which draws a link's channel. In the order of
the signal, the work is in ``transmitter``, ``waveforms``, ``channel`` and ``receiver``;
``correlation`` gives their combined effect without samples. Times are in chips, and frequencies in
cycles per chip. docs/architecture.md defines the names of the arrays' axes.
"""
