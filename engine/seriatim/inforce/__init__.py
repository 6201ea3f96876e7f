"""In-force files, to checked columns and rejects."""
