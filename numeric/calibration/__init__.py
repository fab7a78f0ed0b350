"""One model of error, learnt from leak-free readings: lasting errors, and scatter."""
