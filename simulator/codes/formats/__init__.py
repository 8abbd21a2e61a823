"""One module for each format of code file. ``simulator.codes.files`` chooses among them."""
