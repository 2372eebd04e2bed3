"""Read and write a dataset, in a local folder or on S3.

A dataset is a folder, called OUT. Its rows lie in Parquet files, called parts, and its
`manifest.json` records what the runs asked for. `store.Store` is the entry point.
"""
