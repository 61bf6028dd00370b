"""One module a part of the appendix. Each turns a `Chapter` into a list of blocks."""
