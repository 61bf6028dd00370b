"""The `sweep` command: a thin shell over the Python calls, with a file for each command."""
