"""Running queued jobs on Ray, from a process of its own."""
