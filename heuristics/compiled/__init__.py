"""What compiled code stands on, here and in the solver: declarations, the cache, data layouts."""
