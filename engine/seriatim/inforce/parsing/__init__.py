"""From cells as people write them to dates, numbers and codes."""
