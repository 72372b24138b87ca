"""A plan in words, tables, pictures and files."""
