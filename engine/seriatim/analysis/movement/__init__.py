"""The change in reserve between two results, line by line."""
