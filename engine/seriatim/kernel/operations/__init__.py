"""What Python can ask of the kernel, a file for each. A function allocates the arrays, and an entry fills them.

Every entry resolves one record at a time into blank terms, and skips a record that already has a fault.
"""
