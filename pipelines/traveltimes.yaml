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
  symmetry:
    type: choice
    choices: [isotropic, elliptical, vti, tti]
    default: isotropic
    help: How the speed depends on direction. Give its `epsilon`, `delta` and `tilt`; `model` is along the axis.
expose:
  array: [shape, spacing, origin, transpose, sample_type, sample_order, velocity_unit]
  supplied: [ground, on_map]
  eikonal: [order, refinement]
  bent: [order, refinement]
  anisotropic: [refinement]
  thomsen: [epsilon, delta, tilt, thomsen_by_depth]
  report: [title]
defaults: {order: 2}
refuse:
  - {if: [$bend, $forward], reason: "`bend` chooses the operator `bent`; leave `forward` unset"}
  - {if: $bend, unless: &isotropic {value: $symmetry, is: isotropic}, reason: "`bend` takes no `symmetry`; remove one"}
  - {unless: [$model, *isotropic], reason: "the example is isotropic; set `model` and `picks`"}
  - {if: [$epsilon, *isotropic], reason: "`epsilon` needs a `symmetry`; set one"}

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
  eikonal:
    {use: forward.eikonal, if: *isotropic, unless: [$forward, $bend], survey: survey, grid: model-grid, times: auto}
  bent: {use: forward.bent, if: $bend, survey: survey, grid: model-grid}
  other: {use: $forward, if: $forward, survey: survey, grid: model-grid, symmetry: $symmetry}
  anisotropic:
    {use: forward.eikonal, unless: [$forward, *isotropic], survey: survey, grid: model-grid, symmetry: $symmetry}
  thomsen: {use: model.thomsen, unless: *isotropic, symmetry: $symmetry, grid: model-grid}
  held: {use: forward.found-thomsen, if: thomsen, forward: anisotropic or other, thomsen: thomsen.thomsen}
  operator: held or eikonal or bent or other
  fit: {use: forward.predict, survey: survey, forward: operator, velocity: supplied or example, coverage: $rays}
  write-times: {use: io.write-table, table: fit.predicted, name: predicted}
  report: {use: report.traveltimes, survey: survey, velocity: check-model, predicted: fit.predicted, rays: fit.rays}

outputs:
  predicted: fit.predicted
