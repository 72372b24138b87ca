"""What a plan opens with: its period, its advice and its posts, and the pictures that follow them."""
