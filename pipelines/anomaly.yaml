# Buried bodies from few rays, by parametric models and very fast simulated annealing, after D. Velis.
#
#   tomoflow run anomaly                                           an example that the flow makes itself
#   tomoflow run anomaly --set picks=panel.csv --set bodies=auto   your picks
flow: 1
help: The place, size and contrast of a few buried bodies, from first arrivals.
common: [picks, error, bodies, bounds, runs, seed]
include: [parts/picks, parts/anomaly-search, parts/drawings, parts/check]

heading: The grids and the results
params:
  cell_size: {help: "The grid of the polish and the results; by default 70 to 140 cells across."}
  coarse_cell_size: {help: "The grid of the annealing; by default 35 to 70 cells across."}
  forward: {type: node, family: forward, gives: map, default: eikonal, help: The forward operator.}
  cells: {type: boolean, default: true, help: "Also invert the picks for cells, to compare."}
  truth: {type: path, optional: true, requires: picks, help: "The true velocities (RSF), to map the errors."}
params_of: [example]
expose:
  grid: [cell_size, depth]
  coarse-grid: [cell_size as coarse_cell_size, depth]
  report: [title]

nodes:
  example: {flow: parts/anomaly-example, unless: $picks}
  other-picks: example.picks

  # What all runs share.
  grid: {use: model.grid, survey: survey, observations: data, refinement: 2}
  coarse-grid: {use: model.grid, survey: survey, observations: data}
  times: {use: $forward, survey: survey, grid: grid, times: field, order: 2}
  coarse-times: {use: $forward, survey: survey, grid: coarse-grid, times: field}
  compare: {flow: parts/anomaly-cells, if: $cells, survey: survey, data: data, depth: $depth}

  # The results.
  true-array: {use: io.grid, if: $truth, path: $truth}
  true-model: {use: model.supplied, if: $truth, array: true-array, placement: true-array.placement, survey: survey}
  fit: {use: forward.predict, survey: survey, forward: times, velocity: invert.velocity, observations: data}
  write-model: {use: io.write-velocity, velocity: fit.velocity}
  drawn: fit.velocity
  write-cells: {use: io.write-velocity, if: $cells, velocity: compare.velocity, name: cells}
  write-times: {use: io.write-table, table: fit.predicted, name: predicted}
  write-runs: {use: io.write-table, table: invert.runs, name: runs}
  write-means: {use: io.write-table, table: invert.means, name: means}
  write-spread: {use: io.write-table, table: invert.spread, name: spread}
  write-picks: {use: io.write-table, unless: $picks, table: example.picks, name: picks}
  report:
    use: report.anomaly
    survey: survey
    observations: data
    velocity: check-model
    predicted: fit.predicted
    rays: fit.rays
    solutions: invert.solutions
    runs: invert.runs
    means: invert.means
    spread: invert.spread
    outlines: invert.outlines
    counts: count.counts
    cells: compare.velocity
    cells_predicted: compare.predicted
    truth: true-model or example.truth

outputs:
  velocity: fit.velocity
  predicted: fit.predicted
  runs: invert.runs
