"""What is done for a request: plan it, then draw from the plan or evaluate it."""
