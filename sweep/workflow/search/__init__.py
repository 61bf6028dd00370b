"""Solves at points that a run chooses itself: the baseline, breakdown values, refined frontiers."""
