"""What the report says of a covering plan."""
