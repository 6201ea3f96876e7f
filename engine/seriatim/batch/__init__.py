"""A job: plan its partitions, run them, total the cells and publish the results."""
