"""From settings to links, with the refusals and notices that need more than one key to judge.

Start at curves.py. It builds each link with link.py and channel.py, from code_cache.py's sets.
"""
