# A whole inversion with no parts: `tomoflow flows tutorial > mine.yaml`, edit it, `tomoflow run mine.yaml`.
flow: 1
help: The smallest first-arrival inversion, to read and to edit.
params:
  picks: {type: path, optional: true, help: "First-arrival picks. Without them, an example is inverted."}
nodes:
  # The data: where the sensors lie, and the times with their errors.
  picks: {use: io.picks, if: $picks, path: $picks}
  example: {flow: parts/refraction-example, unless: $picks}
  survey: {use: survey.geometry, picks: picks or example.picks}
  check-survey: {use: check.survey, survey: survey}
  data: {use: survey.observations, survey: check-survey}
  # The unknowns, and the operator that turns them into times.
  grid: {use: model.grid, survey: survey, observations: data}
  start: {use: model.start, survey: survey, observations: data, grid: grid}
  cells: {use: model.cells, start: start, anisotropy: 3}
  times: {use: forward.eikonal, survey: survey, grid: grid}
  # The smoothest model that fits the picks to their errors.
  smooth: {use: regularise.tikhonov, model: cells}
  rule: {use: weight.stated-errors, data: data}
  linear: {use: solve.lsqr}
  invert: {use: solve.gauss-newton, data: data, model: cells, forward: times,
           regularisers: smooth, weight: rule, solver: linear}
  # The results.
  velocity: {use: model.velocity, solution: invert, model: cells, grid: grid, survey: survey}
  fit: {use: forward.predict, survey: survey, forward: times, velocity: velocity, observations: data}
  write: {use: io.write-velocity, velocity: fit.velocity}
  check-model: {use: check.model, survey: survey, velocity: fit.velocity, predicted: fit.predicted}
  report: {use: report.tomography, survey: survey, observations: data, solution: invert,
           velocity: check-model, predicted: fit.predicted, rays: fit.rays, truth: example.truth}
