flow: 1
help: "One round of `migration-velocity`: update the model from the picks, then migrate and pick again."
heading: The inversion

params:
  iterations: {type: integer, min: 1, max: 100, default: 1, help: Those of the tomography in each round.}
  smooth:
    default: change
    help: "What to keep smooth. Choose model if velocity follows the reflectors, as the paper does."
  weight: {default: 1e4, help: "The penalty's weight. A larger one gives a smoother model, and leaves more moveout."}
  misfit: {default: least-squares}  # The picks are smooth already, and hold no outliers.
params_of: [analysis]
expose:
  update:
    [domain, iterations, parameterisation, min_velocity, max_velocity, regulariser, smooth, second_regulariser,
     second_strength, weight, weight_rule, misfit, solver, optimiser, step_rule, steps]

inputs:
  records: {type: records}
  plan: {type: migration-plan}
  grid: {type: grid, help: "The plan's grid."}
  velocity: {type: velocity, help: The model so far.}
  picks: {type: table, help: The picks from its gathers.}
  tracked: {type: table, help: The reflectors in its stack.}

nodes:
  update: {flow: tau-steering, picked: picks, start_model: velocity, report: false}
  # The update has moved the reflectors, so they lead to the same events in the new image.
  analysis:
    flow: parts/migration-analysis
    records: records
    plan: plan
    grid: grid
    velocity: update.velocity
    guides: update.reflectors
    earlier: tracked
    count: null
  survey: {use: survey.geometry, picks: picks}
  data: {use: survey.observations, survey: survey, reflections: true}

outputs:
  velocity: update.velocity
  picks: analysis.picks
  tracked: analysis.tracked
  mapped: analysis.mapped
  gathers: analysis.gathers
  stack: analysis.stack
  reflectors: analysis.reflectors
  panels: analysis.panels
  moveout: analysis.moveout
  curves: analysis.curves
  updated: update.velocity
  predicted: update.predicted
  survey: survey
  observations: data
  # For the appraisal.
  unknowns: update.unknowns
  operator: update.operator
  penalties: update.penalties
  misfit: update.misfit
  solver: update.solver
  step_rule: update.step_rule
  solution: update.solution
