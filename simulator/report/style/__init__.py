"""What all figures share: sizes, colours, labels and layout.

Start at theme.py. labels.py names keys and values, and layout.py places the panels and the legend,
using the sizes that text_size.py measures.
"""
