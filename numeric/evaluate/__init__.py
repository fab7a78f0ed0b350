"""The locating methods side by side on simulated leaks."""
