"""One function a kind of figure. Each takes a `View` and a `Request`, and returns a `Drawing`."""
