"""Spot curves, as they are published."""
