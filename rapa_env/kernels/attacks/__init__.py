"""The rules of the built-in attackers."""
