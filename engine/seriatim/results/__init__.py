"""The results folder: written, published, opened and verified."""
