"""The files that a folder or a pattern stands for."""
