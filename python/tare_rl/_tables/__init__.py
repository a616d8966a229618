"""Models and logs that are in memory."""
