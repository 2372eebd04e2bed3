# @package _global_
# Efficiency against the number of users, who lie at random distances. A rate floor makes the
# transmitter serve the far users too. The gap is wider than the default, to save time.
users:
  phones:
    count: [1, 2, 4, 6, 8]
    r_min_bps: [0, 4.0e+6]
receiver: [power_splitting, ideal]
scheme: efficiency
p_max_dbm: 26
inr_db: 0
channel:
  distance_m: 10
  distance_max_m: 18
solver:
  max_gap: 3.0e-3
realizations: 400
