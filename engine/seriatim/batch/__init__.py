"""A job: cut it into partitions, run them, total the cells and publish the results."""
