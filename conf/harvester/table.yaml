# A rectifier curve from a table, whose header gives the units. See docs/harvesters.md.
type: table
path: null
where: {} # the rows of one curve among several: harvester.where.frequency_mhz=910
level: false # true: level a fall of any size, not only noise up to 2% of the peak

# These are detected. Set them only if a message asks for it.
sheet: null
input_column: null # a name, or a number from 1
output_column: null
input_unit: null # dbm, dbw, w, mw, uw, nw or pw
output_unit: null # one of those, or an efficiency: percent or fraction
header: null # true if the first row of numbers names the columns
decimal: null # point or comma
