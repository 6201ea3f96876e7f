"""What the commands print, and what their answers show in Python. A run's own summary is in results/."""
