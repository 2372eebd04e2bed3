# The paper's link. null lifts a limit.
bandwidth_hz: 1.0e+6
subcarriers: 128
antenna_noise_dbm: -128 # per subcarrier, before the splitter
processing_noise_dbm: -125 # per subcarrier, after it
antenna_noise_dbm_hz: null # densities, which replace those two. Use them with another
processing_noise_dbm_hz: null # bandwidth or number of subcarriers
circuit_power_dbm: 40
amplifier_efficiency: 0.38
harvest_efficiency: 0.8
p_grid_dbm: null
r_min_bps: 10.0e+6
harvest_min_dbm: 0
harvest_max_dbm: 20
snr_gap_db: 0 # how far the coding falls short of capacity
peak_ratio: 1 # with time switching, a slot's power may be this many times P_max
tx_chain_dbm: null # circuit power for each antenna
rx_chain_dbm: null
