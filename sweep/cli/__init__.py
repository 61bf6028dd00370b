"""The `sweep` command: a thin shell over the Python calls."""
