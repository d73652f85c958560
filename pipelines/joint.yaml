# Two sets of first arrivals, such as P and S or seismic and radar, or one set and a fixed image.
#
#   tomoflow run joint                         an example that the flow makes itself
#   tomoflow run joint --set picks=p.csv --set second_picks=s.csv --set density=2100
#   tomoflow run joint --set picks=p.csv --set image=resistivity.csv
flow: 1
help: Two velocity models whose edges line up, and for P and S the elastic properties.
common: [picks, second_picks, image, density, coupling, topography, time_unit, second_time_unit, cell_size, regulariser]
include:
  - parts/joint-surveys  # survey, data, start-model and their second- twins, on one model-grid
  - parts/joint-results  # fit, second-fit, the checks, the files and the report
params_of: [alone, second-alone, guided, second-guided]

heading: The coupling
params:
  image: {type: path, optional: true, requires: picks, help: "A fixed image to follow: RSF, or a table x, z, value."}
  follow_edges: {type: boolean, default: true, help: Smooth less where either model or the image has an edge.}
  coupling: {help: "The strength of the coupling, beside the smoothing."}
expose:
  crossed: [strength as coupling]
  held: [smoothing]
  second-held: [smoothing]
  pair: [waves, density]
  image: [columns as image_columns, length_unit]
refuse:
  - {if: $picks, unless: [$second_picks, $image], reason: "there is nothing to couple; set `second_picks` or `image`"}
  - {if: $density, unless: second-table, reason: the moduli need S picks as `second_picks`}

nodes:
  example: {flow: parts/joint-example, unless: $picks}
  other-picks: example.picks

  # Each survey alone, and again with less smoothing at the edges of both. That chooses its weight.
  alone: &first
    {flow: parts/joint-alone, survey: survey, data: data, start: start-model, grid: model-grid, known_start: known}
  second-alone: &second
    {flow: parts/joint-alone, if: second-table, survey: second-survey, data: second-data, start: second-start,
     grid: model-grid, known_start: second-supplied, min_velocity: $second_min_velocity,
     max_velocity: $second_max_velocity}
  pair: {use: joint.pair, if: second-table, velocity: alone.velocity, second_velocity: second-alone.velocity}
  image: {use: io.image, if: $image, path: $image}
  placed: {use: joint.image, if: $image, image_points: image, placement: image.placement, velocity: alone.velocity}
  guided: {<<: *first, if: $follow_edges, own: alone.velocity, other: second-alone.velocity, image: placed}
  second-guided:
    {<<: *second, if: [$follow_edges, second-table], own: second-alone.velocity, other: alone.velocity, image: placed}
  one: guided or alone
  two: second-guided or second-alone

  # Both together: the two fits and the cross-gradients.
  both: {use: model.join, if: second-table, models: [one.model, two.model], names: [first, second]}
  single: {use: model.join, unless: second-table, models: one.model, names: first}
  whole: both or single
  held: {use: joint.hold, data: data, forward: one.forward, model: one.model, penalty: one.penalty, whole: whole}
  second-held:
    {use: joint.hold, if: second-table, data: second-data, forward: two.forward, model: two.model, penalty: two.penalty,
     whole: whole, place: last}
  penalties: [held.regulariser, second-held.regulariser]
  misfit: {use: objective.least-squares, data: held.data, forward: one.forward, misfit: one.misfit}
  second-misfit:
    {use: objective.least-squares, if: second-table, data: second-held.data, forward: two.forward, misfit: two.misfit}
  on-first: {use: objective.select, objective: misfit, model: whole, fields: first}
  on-second: {use: objective.select, if: second-table, objective: second-misfit, model: whole, fields: second}
  crossed:
    {use: objective.cross-gradient, model: whole, grid: pair.grid or model-grid, node_image: placed,
     held_penalties: penalties}
  sum: {use: objective.sum, terms: [on-first, on-second, crossed]}
  invert:
    {use: $optimiser, objective: sum, model: whole, regularisers: penalties, solver: alone.solver, steps: alone.steps,
     iterations: $iterations}

outputs:
  velocity: fit.velocity
  second_velocity: second-fit.velocity
