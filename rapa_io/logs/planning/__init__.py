"""What a plan reads from a log besides its counts: a shift, addresses and areas."""
