"""Training the recurrent policy by gradients through the rules."""
