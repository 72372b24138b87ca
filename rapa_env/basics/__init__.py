"""Array types, checks of arguments, wording and optional imports, for all the packages."""
