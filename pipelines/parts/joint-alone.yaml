flow: 1
help: Inverts one survey of a joint inversion alone, and gives what the joint problem needs of it.
heading: The inversion
include: parts/optimisation

params:
  parameterisation: {type: node, family: model, gives: parameterisation, default: cells, help: The unknowns.}
  forward: {type: node, family: forward, gives: map, default: eikonal, help: The forward operator.}
  smoothing_ratio: {help: "How many times wider than thick features are. Between boreholes, 3 stands for 1.5."}
expose:
  cells: [min_velocity, max_velocity, anisotropy as smoothing_ratio]
defaults: {smoothing_ratio: 3, weight_rule: stated-errors}

inputs:
  survey: {type: survey, help: Where the picks lie.}
  start: {type: velocity, help: The start model.}
  grid: {type: grid, help: Its grid.}
  known_start: {type: velocity, optional: true, help: "The same, if the user gave it."}
  own: {type: velocity, optional: true, help: "An earlier result. With it, the smoothing follows the edges."}
  other: {type: velocity, optional: true, help: "The other survey's result, for its edges."}
  image: {type: table, optional: true, help: "An image at the nodes, for its edges."}

override:
  smooth: &known {known_start: known_start}
  second: *known
  norm: {survey: survey}

nodes:
  cells: {use: $parameterisation, start: start, survey: survey, layout: survey, stiffening: 0.25}
  guide: {use: joint.guide, if: own, model: cells, velocity: own, second_velocity: other, node_image: image}
  unknowns: guide or cells
  operator: {use: $forward, survey: survey, grid: grid}
  restart: {use: appraise.restart, model: unknowns, solution: invert, regularisers: penalties}
  velocity: {use: model.velocity, solution: invert, model: unknowns, grid: grid, survey: survey}
  fit: {use: forward.predict, survey: survey, forward: operator, velocity: velocity, observations: data}

outputs:
  velocity: fit.velocity
  predicted: fit.predicted
  model: restart.model
  penalty: restart.regulariser
  forward: operator
  misfit: norm
  solver: linear
  steps: steps
