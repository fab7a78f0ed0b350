"""Following a long record forward in time, for leaks, repairs and sensor faults."""
