# @package _global_
# The rate–energy region and efficiency of the three receivers, with the linear harvester and a
# real one. No rate is required, so that each region is traced to its end.
receiver: [power_splitting, time_switching, ideal]
harvester: [linear, logistic]
p_max_dbm: 20
inr_db: 0
link:
  harvest_min_dbm: [-10, 0, 4, 6, 8, 9, 10, 11, 11.5, 12, 12.5, 13, 13.5]
  harvest_max_dbm: null
  r_min_bps: null
realizations: 40000
