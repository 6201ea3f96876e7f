"""Experience studies: the deaths that happened, against those that a basis expected."""
