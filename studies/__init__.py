"""The study files that ship with macrosweep, one folder a model."""
