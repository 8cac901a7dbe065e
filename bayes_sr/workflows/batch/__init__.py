"""What `fit_each` runs on: its jobs, workers and stores, and its result."""
