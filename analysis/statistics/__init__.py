"""The statistics, which turn stored rows into means, intervals and paired differences.

`summary.summarise` is the entry point, and works in three steps:

1. `blocks` cuts the dataset into blocks of realizations.
2. `aggregation` reduces each block to a small table of moments, stores that in the `cache`, and
   pools the tables of all blocks.
3. `curves`, `gaps`, `differences`, `convergence`, `rounds` and `harvest_misses` each make one
   result from the pooled table. Each of them also says which moments step 2 takes for it.
"""
