"""Steady states of a system, found or checked in a way that does not depend on units.

`static` evaluates the equations at rest, `newton` solves them at many points together, and
`search` is for one point at which that fails. `states` decides what is tried, and in which order.
"""

from sweep.solvers.steady.states import Found, SteadyStates

__all__ = ["Found", "SteadyStates"]
