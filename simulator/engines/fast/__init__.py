"""The engine that counts errors through exact taps, with no samples.

Start at routes.py, which lists the routes and chooses one for a link. Most routes give the shared
chain the taps of propagator.py and the pilots of training.py. Those of the matched receiver also
replace its last stage, with counting.py, time_varying.py or coded.py. The adaptive receiver has
array.py.
"""
