"""A Python simulator, as the native layer calls it."""
