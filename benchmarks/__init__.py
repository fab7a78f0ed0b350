"""Every figure in the docs, measured beside its peer. Run `python -m benchmarks`."""
