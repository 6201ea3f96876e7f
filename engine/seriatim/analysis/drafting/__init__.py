"""Draft a job from a file of records: what is sure is mapped, and what is not is left as a question."""
