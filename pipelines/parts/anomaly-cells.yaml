flow: 1
help: A cell inversion with the defaults of the flow `crosshole`, to set beside buried bodies.
inputs:
  survey: {type: survey}
  data: {type: observations}
params:
  depth: {type: number, unit: m, optional: true}
nodes:
  grid: {use: model.grid, survey: survey, observations: data, depth: $depth}
  start: {use: model.start, survey: survey, observations: data, grid: grid}
  cells: {use: model.cells, start: start, anisotropy: 1.5}
  times: {use: forward.eikonal, survey: survey, grid: grid}
  smooth: {use: regularise.tikhonov, model: cells}
  norm: {use: norm.cauchy}
  rule: {use: weight.stated-errors, data: data}
  linear: {use: solve.lsqr}
  invert:
    use: solve.gauss-newton
    data: data
    model: cells
    forward: times
    regularisers: [smooth]
    misfit: norm
    weight: rule
    solver: linear
  velocity: {use: model.velocity, solution: invert, model: cells, grid: grid, survey: survey}
  fit: {use: forward.predict, survey: survey, forward: times, velocity: velocity, observations: data}
outputs:
  velocity: fit.velocity
  predicted: fit.predicted
