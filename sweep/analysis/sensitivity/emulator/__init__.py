"""A Gaussian process that stands in for the model, and what is integrated on it."""
