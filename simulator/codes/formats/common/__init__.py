"""The steps that all formats of code file share.

Start at ``conversion``, which makes a code set from a file's numbers and the caller's ``options``.
"""
