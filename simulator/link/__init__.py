"""The blocks of the link, and the ``Link`` that joins them. Arrays in and out; knows no YAML.

Start at model.py. In the order of the signal, the blocks are ``fec``, ``transmitter``,
``waveforms``, ``channel`` and ``receiver``; ``correlation`` gives their combined effect without
samples. Times are in chips, and frequencies in cycles per chip.
"""
