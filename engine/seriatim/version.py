"""The version, apart so that any part of the package can import it."""

__version__ = "0.1.0"
