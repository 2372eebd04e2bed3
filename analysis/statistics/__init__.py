"""Turn stored rows into means, confidence intervals and paired differences.

`summarise` is the entry point, and works in three steps:

1. `blocks` cuts the dataset into blocks of realizations.
2. `aggregation` reduces each block to a small table of moments, stores that in the `cache`, and
   pools the tables of all blocks.
3. `curves`, `gaps`, `differences`, `convergence`, `rounds` and `harvest_misses` each make one
   result from the pooled table. Each of them also says which moments step 2 takes for it.
"""

from analysis.statistics.aggregation import Engine
from analysis.statistics.curves import with_outage
from analysis.statistics.design import (
    IDEAL,
    SPLITTING,
    SWITCHING,
    Design,
    finest,
    fixed_settings,
    with_defaults,
)
from analysis.statistics.pairs import HARVEST_MIN, RHO, Pair, splitter_levels
from analysis.statistics.paper import PAPER_GRIDS, in_scenario, paper_schemes
from analysis.statistics.rows import POINT, PartReader, bounds_of
from analysis.statistics.summary import Summary, precise, summarise

__all__ = [
    "HARVEST_MIN",
    "IDEAL",
    "PAPER_GRIDS",
    "POINT",
    "RHO",
    "SPLITTING",
    "SWITCHING",
    "Design",
    "Engine",
    "Pair",
    "PartReader",
    "Summary",
    "bounds_of",
    "finest",
    "fixed_settings",
    "in_scenario",
    "paper_schemes",
    "precise",
    "splitter_levels",
    "summarise",
    "with_defaults",
    "with_outage",
]
