"""A simulated fleet on the production stack, for the benchmarks of load and of workers."""
