# Threads of this process for less work than Ray takes to start; else as engine=ray.
defaults:
  - ray
  - _self_

type: auto
