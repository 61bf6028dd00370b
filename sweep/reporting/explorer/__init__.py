"""One HTML page on which to explore a cube."""
