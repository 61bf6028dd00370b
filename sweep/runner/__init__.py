"""Solving a design's points: workers, warm starts and engines."""
