flow: 1
help: Gives `start-model` and `model-grid`, from a grid, from a log or from the picks.
heading: The grid and the start model
include: parts/picks

params:
  start: {type: path, optional: true, help: "A start model on a grid, which is then used."}
  start_log:
    type: path
    optional: true
    excludes: start
    help: A well log or 1-D profile (LAS or text) to start from, in place of `start`.
expose:
  grid: [cell_size, depth]
  array: [shape, spacing, origin, transpose, sample_type, sample_order, velocity_unit]
  supplied: [ground, on_map]
  log: [columns as log_columns, slowness_unit, velocity_unit, length_unit]

override:
  survey: {model: array}

nodes:
  array: {use: io.grid, if: $start, path: $start}
  supplied: {use: model.supplied, if: $start, array: array, placement: array.placement, survey: survey}
  grid: {use: model.grid, unless: $start, survey: survey, observations: data}
  log: {use: io.log, if: $start_log, path: $start_log}
  logged: {use: model.log, if: $start_log, log: log, survey: survey, grid: grid}
  estimated: {use: model.start, unless: [$start, $start_log], survey: survey, observations: data, grid: grid}
  start-model: supplied or logged or estimated
  model-grid: supplied.grid or grid
