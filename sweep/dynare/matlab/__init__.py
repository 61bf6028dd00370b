"""An interpreter for the MATLAB that Dynare files contain. It writes and runs nothing."""
