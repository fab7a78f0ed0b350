"""Choosing where to put pressure sensors."""
