flow: 1
help: Inverts again from a smooth model and its reflectors, with velocity free to jump at each.

inputs:
  survey: {type: survey, help: Where the picks lie.}
  data: {type: observations, help: Their times.}
  velocity: {type: velocity, help: The smooth model.}
  reflectors: {type: table, help: Its reflectors.}

nodes:
  start: {use: layers.between-reflectors, velocity: velocity, reflectors: reflectors}
  first: {flow: parts/layers-round, survey: survey, data: data, given: start}
  last: {flow: parts/layers-last-round, survey: survey, data: data, earlier: first.trials}
  kept: {use: layers.choose, layer_trials: last.trials, survey: survey, observations: data}
  sampled: {use: layers.velocity, layer_trial: kept, survey: survey}
  found: {use: layers.reflectors, layer_trial: kept, survey: survey}

outputs:
  velocity: sampled.velocity
  forward: sampled.forward
  reflectors: found.reflectors
  mapped: found.mapped
  solution: kept.solution
