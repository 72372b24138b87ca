"""The rules that choose a log's columns, and the evidence that they weigh."""
