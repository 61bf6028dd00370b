"""Building blocks that models import: compiled kernels, equations, Newton, continuation."""
