"""What agents are told: their views, taken from a batch of episodes or built from a plain history."""
