"""From equations with leads and lags to a compiled perfect-foresight solver.

`text` reads equations into a `system.System`, and nothing after that knows where they came from.
`derivatives`, `evaluation` and `elimination` write a system's kernels, which `cache` keeps on
disk. `newton` and `steady` solve with them.
"""
