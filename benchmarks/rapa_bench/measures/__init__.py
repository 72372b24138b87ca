"""Records of episodes, and what is estimated from them."""
