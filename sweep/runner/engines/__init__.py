"""Where workers run: in this process, in one child process, or on Ray actors."""
