"""How large a study may be. Each limit is checked before the memory is asked for."""

FILE_BYTES = 1_000_000
NESTING = 20
ALIASES = 1_000
ALIASED_VALUES = 20_000
FILE_VALUES = 200_000
DICT_VALUES = 2_000_000
AXES = 20
AXIS_VALUES = 1_000_000
SAMPLED_PARAMETERS = 1_000
SAMPLE_ROWS = 50_000_000
SAMPLE_VALUES = 500_000_000
"""Rows times sampled parameters: the sample is held in the driver's memory, unlike the grid."""
TABLE_ROWS = 200_000
POINTS = 100_000_000
