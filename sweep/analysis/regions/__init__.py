"""Where a claim holds, and where the solver fails."""
