"""An interpreter for the MATLAB that Dynare files contain. It reads files, and does nothing else."""
