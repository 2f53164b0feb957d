"""Newton's method in machine code, for batches of simulated samples. Private."""
