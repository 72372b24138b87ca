"""What all the environments share: a task, a batch of episodes, and what agents are told."""
