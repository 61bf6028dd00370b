"""Keeping what one point leaves behind from the next: arguments, files, processes, the folder."""
