"""One module for each format of code file. ``simulator.codes.formats.files`` chooses among them."""
