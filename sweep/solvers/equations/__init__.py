"""From equations with leads and lags to a compiled perfect-foresight solver.

`text` reads equations into a `system.System`, and nothing after that knows where they came from.
`generated` writes a small system's kernels and keeps them on disk. `newton` solves one path, and
`lanes` several at once.
"""
