# @package _global_
# Channels from a file: NumPy, MATLAB, HDF5, Parquet, Excel or text. See docs/channels.md.
defaults:
  - /channel/rayleigh@channel # the path loss and shadowing apply only with normalize=true
  - _self_

realizations: null # all that the file has

channel:
  type: file
  path: null
  variable: null # the array, dataset, sheet or column, if the file has several
  kind: null # what real values are: power, amplitude or db
  subcarrier_axis: null # from 0; a matrix is realizations × subcarriers
  complex_axis: null # an axis of length 2, with the real and the imaginary part
  interleaved: false # true: real and imaginary parts alternate along the subcarriers
  rx_axis: null # the receive antennas' axis; axes that are not named hold realizations
  tx_axis: null
  user_axis: null # the users' axis
  subcarriers: null # which to keep: "134:251" (from 0, end excluded) or a list
  rx_antennas: null # how many of the first to keep; null for all
  tx_antennas: null
  skip_empty: false # true: leave out realizations that are all zero or all NaN
  shuffle: false # true: take the realizations in an order that the seed sets
  normalize: false # true: scale to unit mean power, then apply the path loss
  offset_db: 0 # added to every gain, unless they are normalized

  # These are detected. Set them only if a message asks for it.
  header: null # true if the first row of numbers names the columns
  index_column: null # true if the first column labels the rows
  decimal: null # point or comma

  # Interference from a file, with one row in all or one row per realization.
  interference_path: null
  interference_variable: null
  interference_kind: null # real values are watts; or amplitude, db (dBW), dbm
  interference_subcarrier_axis: null
  interference_complex_axis: null
  interference_interleaved: false
  interference_normalize: false # true: scale to unit mean, so that inr_db applies
  interference_header: null
  interference_index_column: null
  interference_decimal: null
