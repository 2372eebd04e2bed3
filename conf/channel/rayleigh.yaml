# Rayleigh fading, independent across subcarriers, with TGn path loss.
type: rayleigh
distance_m: 10
distance_max_m: null # each realization draws its distance uniformly from distance_m to this
carrier_hz: 470.0e+6
breakpoint_m: 5
path_loss_exponent: 3.5 # beyond the break point
antenna_gain_db: 40 # both ends together
shadowing: false # log-normal: 3 dB up to the break point, 4 dB beyond
rx_antennas: 1 # up to 16
tx_antennas: 1 # up to 256
interference: rayleigh # or constant
csi_error: 0 # the variance of the transmitter's estimation error, over the mean gain
