"""One log from many files, and one incident from many rows."""
