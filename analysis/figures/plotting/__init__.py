"""Turn tables into charts, which are plain data, and draw the charts with Matplotlib.

`selection` picks the rows, `layout` gives each axis of the sweep a place, and `lines` makes a
`Chart` of them. Only `draw`, `panels` and `style` import Matplotlib.
"""
