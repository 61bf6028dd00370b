"""The published models that ship with macrosweep."""
