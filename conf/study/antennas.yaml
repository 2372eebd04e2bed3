# @package _global_
# Efficiency against the number of transmit antennas, each with a radio chain of 100 mW. At shorter
# distances, the largest array would deliver more power than it sends.
p_max_dbm: 30
inr_db: 0
scheme: efficiency
channel:
  tx_antennas: [1, 2, 4, 8, 16, 32]
  distance_m: [20, 30, 40]
link:
  tx_chain_dbm: 20
realizations: 50000
