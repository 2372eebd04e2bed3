# Rayleigh fading, independent across subcarriers, with TGn path loss.
type: rayleigh
distance_m: 10
carrier_hz: 470.0e+6
breakpoint_m: 5
antenna_gain_db: 40 # both ends together
shadowing: false # log-normal: 3 dB up to the break point, 4 dB beyond
rx_antennas: 1 # up to 16
tx_antennas: 1 # up to 256
interference: rayleigh # or constant
