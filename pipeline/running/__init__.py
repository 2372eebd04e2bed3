"""What is missing → tasks → rows."""
