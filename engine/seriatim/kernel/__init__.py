"""Compiled arithmetic: arrays in, arrays out. No I/O and no configuration."""
