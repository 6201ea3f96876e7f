"""Questions about a job or its results: explain, screen, compare, rate books and timings."""
