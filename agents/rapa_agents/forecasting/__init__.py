"""What the next slot will bring, from the slots so far."""
