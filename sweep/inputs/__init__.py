"""Text files and tables as people save them, read correctly or refused with the cause."""

from sweep.inputs.table import read_csv
from sweep.inputs.text import read_text

__all__ = ["read_csv", "read_text"]
