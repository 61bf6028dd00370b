"""Side-by-side speed comparisons. `make bench` runs them."""
