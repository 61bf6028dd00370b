"""The compiled part of the household problem."""
