"""Every key, with its default, its entry in the manual, and how its value is read.

Start at settings.py, which has them all with channel_settings.py and code_settings.py. values.py
reads what people type, and schema.py describes the keys to an editor.
"""
