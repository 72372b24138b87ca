"""From users' files and flags to a problem."""
