flow: 1
help: Inverts first arrivals for a start model, from a line or from boreholes.
include: [parts/start, parts/optimisation]
defaults: {weight_rule: stated-errors}

inputs:
  picked: {type: table, optional: true, help: The picks if no file is named.}

override:
  norm: {survey: survey}

nodes:
  other-picks: picked
  unknowns: {use: model.cells, start: start-model, anisotropy: 2}
  operator: {use: forward.eikonal, survey: survey, grid: model-grid}
  velocity: {use: model.velocity, solution: invert, model: unknowns, grid: model-grid, survey: survey}

outputs:
  velocity: velocity
