"""Running jobs: wiring, the job store, the queue and checkpoints."""
