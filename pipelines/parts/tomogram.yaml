flow: 1
help: A smooth tomogram with the defaults of `refraction`, to compare with another result. It writes nothing.
include: parts/optimisation

inputs:
  survey: {type: survey, help: Where the picks lie.}

override:
  norm: {survey: survey}
  invert: {quiet: true}

nodes:
  roughness: {use: model.roughness, survey: survey, observations: data}
  grid: {use: model.grid, survey: survey, observations: data, roughness: roughness}
  start: {use: model.start, survey: survey, observations: data, grid: grid}
  unknowns: {use: model.cells, start: start, roughness: roughness, anisotropy: 3, stiffening: 0.25}
  operator: {use: forward.eikonal, survey: survey, grid: grid}
  velocity: {use: model.velocity, solution: invert, model: unknowns, grid: grid, survey: survey}
  fit: {use: forward.predict, survey: survey, forward: operator, velocity: velocity, observations: data}

outputs:
  velocity: fit.velocity
  predicted: fit.predicted
  solution: invert
