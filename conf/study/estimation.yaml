# @package _global_
# Efficiency and outage against the error of the transmitter's estimate, for the plain design and
# three back-offs. See docs/estimation.md.
p_max_dbm: 12
inr_db: 0
scheme: efficiency
channel:
  csi_error: [0, 1.0e-4, 0.001, 0.01, 0.03, 0.1]
solver:
  backoff: [0, 0.25, 1, 2]
realizations: 10000
