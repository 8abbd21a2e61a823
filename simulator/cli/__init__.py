"""The command line: parse the arguments, call the library, and print.

Start at main.py, which lists the commands and turns errors into exit statuses. experiment.py has
``run``, ``check``, ``init`` and ``schema``; solve.py, plot.py, signal.py, trace.py and code/ have
the commands of those names. common.py holds the options that they share, and display.py prints
tables. examples.py has the example in each command's help, and completion.py what Tab offers.

A command imports the library inside its function, so that ``--help`` loads none of it.
"""
