"""What api.py needs around the work: its arguments, its answers, its verdicts and its samples."""
