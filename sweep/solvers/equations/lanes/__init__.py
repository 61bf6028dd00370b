"""Many points of a small system, solved eight at a time in the lanes of the processor's vectors.

Only plain points are settled here, by the same tests as elsewhere. Any other is left to
`foresight`, which solves it or says why not.

`ends` finds and checks all steady states, `starts` deals the points to the lanes, `newton` solves
one group, and `solver` joins these. `solutions` collects the outputs for `Model.solve_many`.
"""

WIDTH = 8
