"""What an appendix can hold, by the names that a study uses."""

SECTIONS = ("design", "determinacy", "claims", "results", "indices", "frontiers", "solver")
"""The parts of a study's appendix, in their usual order."""

FIGURES = {
    "indices": "outputs by method",
    "indices-over-time": "outputs x by method",
    "convergence": "outputs by method",
    "tornado": "outputs",
    "response": "outputs x by",
    "distribution": "outputs by",
    "heatmap": "outputs x y by claim",
    "claim": "x y claim",
    "failures": "x y",
    "determinacy": "x y",
    "paths": "outputs x by",
    "fan": "outputs x by",
    "impulses": "outputs",
    "drivers": "outputs method",
    "frontier": "by frontier",
}
"""Each kind of figure, and the options that it reads."""
