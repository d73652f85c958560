# First-arrival times through a model.
#
#   tomoflow run traveltimes --set model=velocity.rsf --set picks=pairs.csv
flow: 1
help: First-arrival times and rays through a given model.
common: [model, picks, topography, order, bend]
include: [parts/picks, parts/check]

heading: The model and the times
params:
  model:
    type: path
    optional: true
    requires: picks
    help: Velocities (RSF; axis 1 is depth). Set it and `picks`, or neither for an example.
  forward: {type: node, family: forward, gives: map, optional: true, help: An operator in place of the eikonal solver.}
  bend: {type: boolean, default: false, help: "Bend each ray to least time, and give its `spreading`."}
  rays: {type: boolean, default: true, help: Trace rays for the report.}
expose:
  array: [shape, spacing, origin, transpose, sample_type, sample_order, velocity_unit]
  supplied: [ground, on_map]
  eikonal: [order, refinement]
  bent: [order, refinement]
  report: [title]
defaults: {order: 2}
refuse:
  - {if: [$bend, $forward], reason: "`bend` chooses the operator `bent`; leave `forward` unset"}

override:
  $picks: {requires: model, help: "Sources and receivers; times are optional."}
  $topography: {help: "The ground as x, z; the model above it is air."}
  picks: {require_times: null}
  survey: {model: array}
  data: null

nodes:
  array: {use: io.grid, if: $model, path: $model}
  supplied: {use: model.supplied, if: $model, array: array, placement: array.placement, survey: survey}

  # The example is a constant gradient, whose exact times the report sets beside the solver's.
  layout: {use: survey.spread, unless: $model, sources: 5}
  exact: {use: survey.gradient-times, unless: $model, picks: layout, velocity: 500, gradient: 50}
  other-picks: exact
  grid: {use: model.grid, unless: $model, survey: survey, depth: 45, growth: 1}
  example: {use: model.layers, unless: $model, survey: survey, grid: grid, layers: [{velocity: 500, gradient: 50}]}

  model-grid: supplied.grid or grid
  eikonal: {use: forward.eikonal, unless: [$forward, $bend], survey: survey, grid: model-grid, times: auto}
  bent: {use: forward.bent, if: $bend, survey: survey, grid: model-grid}
  other: {use: $forward, if: $forward, survey: survey, grid: model-grid}
  operator: eikonal or bent or other
  fit: {use: forward.predict, survey: survey, forward: operator, velocity: supplied or example, coverage: $rays}
  write-times: {use: io.write-table, table: fit.predicted, name: predicted}
  report: {use: report.traveltimes, survey: survey, velocity: check-model, predicted: fit.predicted, rays: fit.rays}

outputs:
  predicted: fit.predicted
