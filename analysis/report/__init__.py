"""Turn summaries and charts into the files that people read: tables, figures and the report."""
