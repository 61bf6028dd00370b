"""Solving points in one process: starts, checks, `calibrate` and `optimize`."""
