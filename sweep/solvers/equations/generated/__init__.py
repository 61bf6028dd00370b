"""Straight-line machine code for one small system, which solves one point or several at once.

`evaluation` and `elimination` write the kernels, with `code` and `elementary`, in LLVM's language.
`pivots` orders the elimination, `library` compiles and keeps the result, and `kernels` calls it.
"""
