"""What runs in a worker process: the job itself, and the threads beside it."""
