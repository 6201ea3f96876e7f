"""Users' own files of rates."""
