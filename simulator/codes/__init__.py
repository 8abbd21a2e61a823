"""Code sets: constructions, correlation and files. Knows no link."""
