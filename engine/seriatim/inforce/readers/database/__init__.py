"""Records from a query, through ADBC."""
