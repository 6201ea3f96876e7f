"""Tables and interest, from their files to the arrays that the kernel reads."""
