"""The ways from a link and a channel draw to a tally. Knows no files."""
