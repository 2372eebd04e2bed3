"""Several users on one band. docs/users-method.md derives the bound and describes the search."""
