"""A user's own functions: find them, tell when they have changed, and take them to the workers."""
