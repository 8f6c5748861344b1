"""Running the core: loading it, batches, executors, and the machine."""
