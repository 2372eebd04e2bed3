"""Find the rows that a dataset lacks, cut them into tasks, solve these, and store the rows."""
