flow: 1
help: Independent searches for one number of buried bodies, and their statistics.
inputs:
  survey: {type: survey}
  data: {type: observations}
  grid: {type: grid}
  coarse_grid: {type: grid}
  forward: {type: map}
  coarse_forward: {type: map}
  misfit: {type: norm}
  solver: {type: solver}
  count: {type: number, optional: true}
  parameters: {type: table, optional: true, help: The true ones.}
params:
  bodies: {type: text, default: "1"}
  runs: {type: integer, default: 10}
  warn: {type: boolean, default: true}
  seed: {type: integer, default: 1}
  evaluations: {type: integer, default: 3000}
  target: {type: number, optional: true}
  polish: {type: boolean, default: true}
  prior: {type: boolean, default: true}
  optimiser: {type: node, family: solve, gives: solution, default: gauss-newton}
expose:
  model: &ranges [bounds, background, gradient, gradient_x]
  prior: *ranges
  ensemble: [keep]
nodes:
  model: &model
    use: model.bodies
    survey: survey
    observations: data
    grid: grid
    coarse_grid: coarse_grid
    count: count
    bodies: $bodies
    warn: $warn
  prior: {<<: *model, if: $prior, warn: false}
  search:
    flow: parts/anomaly-run
    each: {run: {count: $runs}}
    data: data
    model: model
    plain: model.plain
    prior: prior.prior
    coarse: model.coarse
    compact: model.compact
    forward: forward
    coarse_forward: coarse_forward
    misfit: misfit
    solver: solver
    seed: $seed
    evaluations: $evaluations
    target: $target
    polish: $polish
    optimiser: $optimiser
  ensemble:
    use: anomaly.ensemble
    solutions: search.solution
    bodies: model
    forward: forward
    observations: data
    survey: survey
    grid: grid
    misfit: misfit
    parameters: parameters
    warn: $warn
outputs:
  velocity: ensemble.velocity
  spread: ensemble.spread
  runs: ensemble.runs
  means: ensemble.means
  outlines: ensemble.outlines
  solutions: search.solution
