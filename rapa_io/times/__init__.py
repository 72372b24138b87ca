"""Times as people write them, and the slots that they fall in."""
