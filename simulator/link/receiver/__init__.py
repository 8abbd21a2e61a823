"""A link's receiver: RAKE filters, delay and channel estimation, and the choice of detector.

Start at rake.py for the filters. acquisition.py and estimation.py find the delays and the gains
from pilots, and profile.py finds the gains with the delay profile known. multiuser.py names the
detectors, and calling.py guards a call to a user's own. The combiners, the solvers and the
detectors themselves are blocks in ``simulator.phy``.
"""
