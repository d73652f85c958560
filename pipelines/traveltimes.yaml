# First-arrival times through a model.
#
#   tomoflow run traveltimes --set model=velocity.rsf --set picks=pairs.csv
flow: 1
help: First-arrival times and rays through a given model.

params:
  model: {type: path, optional: true, requires: picks, help: "Velocities (RSF; axis 1 is depth). Set it and `picks`, or neither for an example."}
  picks: {type: path, optional: true, requires: model, help: "Sources and receivers; times are optional."}
  topography: {type: path, optional: true, help: "The ground as x, z; the model above it is air."}
  ground: {type: any, optional: true, help: "survey or model: which marks the ground, if that is unclear."}
  time_unit: {type: any, optional: true, help: "s, ms, us or ns, if the picks do not say."}
  length_unit: {type: any, optional: true, help: "m, km, ft or cm, if the picks do not say."}
  shape: {type: integer, list: true, optional: true, help: "The samples of a raw or text model, as in [x, depth]."}
  spacing: {type: number, list: true, optional: true, help: "The steps of a raw, text or .npy model, in metres."}
  origin: {type: number, list: true, optional: true, help: "Its first sample's x and depth."}
  transpose: {type: boolean, default: false, help: "It is stored as [depth, x]."}
  sample_type: {type: any, optional: true, help: "text, float32, float64, int16, int32, uint8 or uint16."}
  sample_order: {type: any, optional: true, help: "little or big: a raw model's byte order."}
  velocity_unit: {type: any, optional: true, help: "The model's unit, if it does not say."}
  columns: {type: any, optional: true, help: "Our column names against the file's, as in {sx: ShotX}."}
  column_names: {type: text, list: true, optional: true, help: "A name for each column, in place of the file's header."}
  geometry: {type: path, optional: true, help: "The stations' positions, for picks that name stations."}
  shot_geometry: {type: path, optional: true, help: "The shots' positions, if they are not in `geometry`."}
  geometry_columns: {type: any, optional: true, help: "Like `columns`, for the geometry, as in {station: 1, x: 2, z: 3}."}
  first_arrivals: {type: integer, list: true, optional: true, help: The phase codes of a rayinvr file that are first arrivals.}
  elevation_column: {type: any, optional: true, help: "y or z: which holds elevation, if that is unclear."}
  forward: {type: node, family: forward, gives: map, optional: true, help: A forward operator in place of the eikonal solver.}
  order: {type: integer, min: 1, max: 2, default: 2, help: The eikonal solver's order of accuracy.}
  refinement: {type: number, optional: true, help: "The solver's steps to each of the model's; 1 by default."}
  rays: {type: boolean, default: true, help: Trace rays for the report.}
  title: {type: text, default: Traveltimes, help: The report's title.}

nodes:
  picks:
    use: io.picks
    if: $picks
    path: $picks
    time_unit: $time_unit
    length_unit: $length_unit
    columns: $columns
    column_names: $column_names
    geometry: $geometry
    shot_geometry: $shot_geometry
    geometry_columns: $geometry_columns
    first_arrivals: $first_arrivals
    elevation_column: $elevation_column
  layout: {use: survey.spread, unless: [$picks, $model], sources: 5}
  exact: {use: survey.gradient-times, unless: [$picks, $model], picks: layout, velocity: 500, gradient: 50}
  surface: {use: io.topography, if: $topography, path: $topography, length_unit: $length_unit}
  survey: {use: survey.geometry, picks: picks or exact, topography: surface or picks.topography, model: array}

  array:
    use: io.grid
    if: $model
    path: $model
    shape: $shape
    spacing: $spacing
    origin: $origin
    transpose: $transpose
    sample_type: $sample_type
    sample_order: $sample_order
    velocity_unit: $velocity_unit
  supplied: {use: model.supplied, if: $model, array: array, survey: survey, ground: $ground}
  # The example is a constant gradient, whose exact times the report sets beside the solver's.
  grid: {use: model.grid, unless: [$picks, $model], survey: survey, depth: 45, growth: 1}
  example: {use: model.layers, unless: [$picks, $model], survey: survey, grid: grid, layers: [{velocity: 500, gradient: 50}]}

  eikonal:
    use: forward.eikonal
    unless: $forward
    survey: survey
    grid: supplied.grid or grid
    order: $order
    refinement: $refinement
    times: auto
  other: {use: $forward, if: $forward, survey: survey, grid: supplied.grid or grid}
  fit: {use: forward.predict, survey: survey, forward: eikonal or other, velocity: supplied or example, coverage: $rays}
  write-times: {use: io.write-table, table: fit.predicted, name: predicted}
  report:
    use: report.traveltimes
    title: $title
    survey: survey
    velocity: fit.velocity
    predicted: fit.predicted
    rays: fit.rays

outputs:
  predicted: fit.predicted
