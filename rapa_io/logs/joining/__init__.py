"""One log from many files."""
