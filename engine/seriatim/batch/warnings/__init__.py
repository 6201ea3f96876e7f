"""Every warning about a job's records, and what a strict job makes of them."""
