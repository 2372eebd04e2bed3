# A list makes a setting an axis. docs/settings.md describes them all.
defaults:
  - _self_
  - link: reference
  - channel: rician
  - solver: certified
  - harvester: linear
  - engine: auto
  - study: paper
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

p_max_dbm: [2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30, 32, 34, 36, 38, 40]
inr_db: [0, 10, 20, 50] # mean interference over processing noise; null for no interference
m: 1000 # ρ is searched on the grid k / m; 0 makes it continuous
scheme: [efficiency, capacity] # also equal_power, FILE.py:NAME, or a mapping from names to those
options: {} # options.KEY=VALUE is passed to the functions that name KEY
receiver: power_splitting # or time_switching, ideal
users: 1 # how many share the band; or groups, as in users.phones.count=4

realizations: 100000
precision: null # stop a point once its efficiency is known to within this share
seed: 0
out: null # a folder or an s3:// URL; by default results/STUDY-DIGEST
redo: null # a scheme of yours whose stored rows are to be solved again; true for all that changed
keep: null # or are to be accepted, after an edit
drop: null # or are to be moved to replaced/, and left out of the results

hydra:
  job:
    name: swipt run
  help:
    template: |
      usage: swipt run [FILE.yaml] [-m] [KEY=VALUE ...] [--config-dir DIR] [--dry-run] [--verify]

      Solve what is missing, then write curves, figures and report.
      A list makes a setting an axis: "p_max_dbm=[10,20]", or -m p_max_dbm=10,20.
      --dry-run prints the plan, and writes nothing. --cfg job prints all settings.
      --verify reads every stored file, and solves the damaged ones again.
      --hydra-help lists Hydra's other flags.

      Config groups, chosen as GROUP=OPTION:

      $APP_CONFIG_GROUPS
      Settings:

      $CONFIG
