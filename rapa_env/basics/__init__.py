"""Array types, checks of arguments, wording and optional imports, for all three packages."""
