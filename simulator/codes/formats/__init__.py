"""Read and write code files.

Start at ``files``, which chooses a format by the suffix. Each format has a module, tables in text
have the package ``tables``, and ``common`` holds the steps that all formats share.
"""
