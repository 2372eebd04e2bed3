# Fading from a function of your own, with TGn path loss. See docs/own.md.
defaults:
  - rayleigh
  - _self_

type: function
function: null # FILE.py:NAME or MODULE:NAME
options: {} # channel.options.KEY=VALUE is passed to it as a keyword
