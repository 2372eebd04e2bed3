"""Statistics and figures → the files that people read."""
