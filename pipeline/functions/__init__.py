"""Find a user's functions, send them to the workers, and notice when their code has changed."""
