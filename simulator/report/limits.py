"""The limits of what a figure shows."""

LOWEST_RATE = 1e-18
"""No axis of error rates goes lower. A smaller rate is marked as off the scale."""

MOST_PANELS = 12
"""Further panels are left out, and the legend says so."""

MOST_SECOND_KEY_VALUES = 6
"""A numeric second swept key with more values than this becomes the y axis of heat maps."""

MOST_MAP_CELLS = 256
"""The most cells along one side of the map of code pairs. Larger sets are grouped."""

MOST_AMBIGUITY_CELLS = 161
"""The most cells along one side of an ambiguity function. More values are grouped."""

LONGEST_SET_NAME = 120
"""The most characters of a code set's name in a figure's title."""
