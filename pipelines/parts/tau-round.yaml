flow: 1
help: "One iteration of `tau-steering`: migrate the reflectors, renew the dips, and take one step."
params:
  regulariser: {type: node, family: regularise, gives: regulariser, default: steering, aliases: {laplacian: inverse-laplacian}, help: "steering, or laplacian to smooth alike in all directions."}
  form: {type: any, optional: true, help: "preconditioner, or penalty: the same objective in more linear iterations."}
  smooth: {type: any, optional: true, help: "model, or change to keep only each step smooth and leave the start its roughness."}
  weight: {type: number, above: 0, optional: true, help: "A fixed weight of the penalty, in place of the flow's choice."}
  elongation: {type: number, min: 1, max: 100, default: 10, help: How many times farther steering filters smooth along the beds than across them.}
  final_elongation: {type: number, min: 1, max: 100, default: 60, help: "The same, once the picks are fitted at the first weight."}
  min_velocity: {type: number, unit: m/s, above: 0, optional: true, help: No cell becomes slower.}
  max_velocity: {type: number, unit: m/s, above: 0, optional: true, help: No cell becomes faster.}
  misfit: {type: node, family: norm, gives: norm, default: cauchy, help: How residuals are measured.}
  solver: {type: node, family: solve, gives: solver, default: lsqr, help: The linear solver.}
  optimiser: {type: node, family: solve, gives: solution, default: gauss-newton, help: The optimiser.}
inputs:
  survey: {type: survey}
  data: {type: observations}
  grid: {type: grid}
  domain: {type: domain}
  current: {type: velocity, help: "The model so far, in the domain."}
  zero_offset: {type: table}
  weights: {type: table, optional: true, help: Those of the earlier rounds.}
nodes:
  in-depth: {use: tau.to-depth, velocity: current, domain: domain}
  moveout: {use: forward.migrated, survey: survey, grid: grid, zero_offset: zero_offset}
  corrected:
    use: reflectors.zero-offset
    line: survey
    times: data
    velocity: in-depth
    earlier: zero_offset
    moveout: moveout
  reflectors: {use: reflectors.migrate, zero_offset: corrected, velocity: in-depth, domain: domain}
  dips: {use: dips.reflectors, reflectors: reflectors.in_domain}
  cells: {use: model.cells, start: current, min_velocity: $min_velocity, max_velocity: $max_velocity}
  times: {use: forward.migrated, survey: survey, grid: grid, zero_offset: corrected, domain: domain}
  smooth: &smooth
    use: $regulariser
    model: cells
    dips: dips
    grid: grid
    forward: times
    data: data
    form: $form
    of: $smooth
    elongation: $elongation
  bolder: {<<: *smooth, elongation: $final_elongation}
  weighed: {use: tau.weigh, penalties: [smooth, bolder], survey: survey, data: data, model: cells, forward: times, earlier: weights, weight: $weight}
  norm: {use: $misfit}
  linear: {use: $solver}
  step:
    use: $optimiser
    data: data
    model: cells
    forward: times
    regularisers: [weighed]
    misfit: norm
    solver: linear
    iterations: 1
    linear_tolerance: 0.001
    quiet: true
  velocity: {use: model.velocity, solution: step, model: cells, grid: grid, survey: survey}
outputs:
  current: velocity
  zero_offset: corrected
  weights: weighed.rounds
  solution: step
