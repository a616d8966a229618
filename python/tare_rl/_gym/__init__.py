"""Gymnasium, and the interfaces that are converted to it."""
