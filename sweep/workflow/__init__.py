"""The Python calls that take a study through several stages."""
