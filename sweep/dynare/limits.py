"""How much a file may ask for. docs/dynare.md states each limit."""

FILE_BYTES = 20_000_000
FILES = 1_000
INCLUDE_DEPTH = 30
MACRO_STEPS = 1_000_000
"""Directives, lines, operations and array elements of the macro processor, together."""
EXPANDED_CHARACTERS = 5_000_000
VARIABLES = 5_000
SHOCKS = 1_000
SHIFT = 1_000
"""The longest lead or lag."""
PERIODS = 100_000
MATLAB_STEPS = 1_000_000
"""Statements and calls at one point. Every 100 numbers of a new array count as a step too."""
ARRAY_ELEMENTS = 2_000_000
CALL_DEPTH = 30
