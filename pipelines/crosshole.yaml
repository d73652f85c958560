# First-arrival tomography between boreholes, with or without shots at the surface.
#
#   tomoflow run crosshole                         an example that the flow makes itself
#   tomoflow run crosshole --set picks=panel.csv   your picks
flow: 1
help: A velocity section from the first arrivals between boreholes.
extends: refraction

defaults:
  smoothing_ratio: 1.5
  weight_rule: stated-errors
  title: Crosshole tomography

override:
  example: {flow: parts/crosshole-example}
  cells: {stiffening: null}  # Rays cross the deep cells as often as the shallow ones.
