# P. R. Williamson, Tomographic inversion in reflection seismology, section 4: stages from one cell over a
# straight reflector to cells of about 25 m, damped, and solved by the six-vector subspace search.
# The paper gives the survey: 21 stations over 500 m, each shot into all. The model is ours.
#
#   tomoflow run papers/williamson                                     coarse to fine
#   tomoflow run papers/williamson --set first_stage=6 --set stages=1  the fine cells alone
flow: 1
help: "Williamson's test: velocity and a reflector together, in stages of shrinking square cells."
extends: reflection

defaults:
  title: Williamson, stages of shrinking cells
  coarse_cells: true
  parameterisation: squares
  cell_size: 12.5
  stages: 6
  regulariser: damping
  misfit: least-squares
  optimiser: subspace-search
  forward: reflection-fans

set:
  example.layout.receivers: 21
  example.layout.sources: 21
  example.noisy.error: 0.0001
