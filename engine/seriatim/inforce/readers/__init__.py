"""Each format that records come in, read to raw cells."""
