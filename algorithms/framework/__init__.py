"""What turns a declaration into a Processing algorithm."""
