"""What every question needs of a cube: its names, expressions, and reading it in pieces."""
