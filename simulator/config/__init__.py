"""From a configuration to the links that it describes.

``keys`` declares all that can be set; start reading at keys/settings.py. A configuration then
passes one way through ``reading``, ``validation`` and ``building``. Each stage adds what it finds
wrong to one list of ``problems``, so that all are reported at once.
"""
