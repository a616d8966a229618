"""The random numbers of a Python simulator: `rng`, and the global generators while a run borrows them."""
