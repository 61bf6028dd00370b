"""One estimator a module. Each takes plain arrays and returns its measures for every resample."""
