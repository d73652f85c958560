# Any other node of the same kind can take a node's place, and takes those of the keys that it has.
flow: 1
help: Minimises misfit + weight × penalties + priors, and gives the solution as `invert`.
heading: The inversion

params:
  regulariser: {type: node, family: regularise, gives: regulariser, default: tikhonov, help: The penalty.}
  second_regulariser: {type: node, family: regularise, gives: regulariser, optional: true, help: A penalty to add.}
  second_strength: {type: number, above: 0, optional: true, help: "Its share beside the first; 1 if unset."}
  weight_rule:
    type: node
    family: weight
    gives: weight-rule
    default: cross-validation
    help: How the penalty's weight is chosen.
  weight: {type: number, min: 0, optional: true, help: A fixed weight in place of the rule.}
  misfit: {type: node, family: norm, gives: norm, default: cauchy, help: How residuals are measured.}
  solver: {type: node, family: solve, gives: solver, default: lsqr, help: The linear solver.}
  optimiser: {type: node, family: solve, gives: solution, default: gauss-newton, help: The optimiser.}
  step_rule: {type: node, gives: step-rule, optional: true, help: "A plugin's directions, for `optimiser: descent`."}
  iterations: {type: integer, min: 0, optional: true, help: "The most iterations; 30 for Gauss-Newton."}

inputs:
  data: {type: observations, help: What to fit.}
  unknowns: {type: parameterisation, help: "The unknowns, their start and their bounds."}
  operator: {type: map, help: From the model to the data.}
  priors: {type: regulariser, list: true, optional: true, help: Penalties that the weight does not multiply.}

nodes:
  smooth: {use: $regulariser, if: $regulariser, model: unknowns, forward: operator, data: data}
  second:
    use: $second_regulariser
    if: $second_regulariser
    model: unknowns
    forward: operator
    data: data
    strength: $second_strength
  penalties: [smooth, second]
  norm: {use: $misfit, if: $misfit}
  rule: {use: $weight_rule, if: $weight_rule, unless: $weight, data: data}
  fixed: {use: weight.fixed, if: $weight, weight: $weight}
  linear: {use: $solver}
  steps: {use: $step_rule, if: $step_rule}
  invert:
    use: $optimiser
    data: data
    model: unknowns
    forward: operator
    regularisers: penalties
    priors: priors
    misfit: norm
    weight: fixed or rule
    solver: linear
    steps: steps
    iterations: $iterations
