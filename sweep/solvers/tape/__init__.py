"""Arithmetic as data, so that a model never needs compiling.

A `Tape` records operations once each, and derives their slopes and the size of their terms. A
`Program` lays out what some results need, and runs it over many points or periods at once.
"""

from sweep.solvers.tape.calculus import Tape
from sweep.solvers.tape.operations import Op
from sweep.solvers.tape.program import Program

__all__ = ["Op", "Program", "Tape"]
