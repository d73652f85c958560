flow: 1
help: "One round of `migration-velocity`: update the model from the picks, then migrate and pick again."
heading: The inversion

params:
  iterations: {type: integer, min: 1, max: 100, default: 1, help: Those of the tomography in each round.}
  smooth:
    default: change
    help: "What to keep smooth. Choose model if velocity follows the reflectors, as the paper does."
  weight: {default: 1e6, help: "The penalty's weight. A larger one gives a smoother model, and leaves more moveout."}
  # A few reflectors cannot tell thin layers, so the change is about as smooth across the beds as along them.
  elongation: {default: 1.5}
  final_elongation: {default: 1.5}
  pull: {default: 0.3}
  incremental:
    type: boolean
    default: true
    help: "Fit the residual moveout alone, and apply the change to the whole model. Off, the tomography replaces it."
  misfit: {default: least-squares}  # The picks are smooth already, and hold no outliers.
params_of: [analysis]
expose:
  update:
    [domain, iterations, parameterisation, min_velocity, max_velocity, regulariser, smooth, second_regulariser,
     second_strength, weight, weight_rule, misfit, solver, optimiser, step_rule, steps,
     elongation, final_elongation, pull]

inputs:
  records: {type: records}
  plan: {type: migration-plan}
  grid: {type: grid, help: "The plan's grid."}
  velocity: {type: velocity, help: The model so far.}
  picks: {type: table, help: The picks from its gathers.}
  tracked: {type: table, help: The reflectors in its stack.}

nodes:
  unchanged:
    {flow: tau-steering, if: $incremental, picked: picks, start_model: velocity, iterations: 0, report: false}
  retimed: {use: migration.retime, if: $incremental, residuals: picks, residuals_predicted: unchanged.predicted}
  fitted: retimed or picks
  update: {flow: tau-steering, picked: fitted, start_model: velocity, report: false}
  changed:
    {use: migration.apply-change, if: $incremental, velocity: velocity, before: update.start, after: update.velocity,
     grid: grid}
  model: changed or update.velocity
  # The update has moved the reflectors, so they lead to the same events in the new image.
  analysis:
    flow: parts/migration-analysis
    records: records
    plan: plan
    grid: grid
    velocity: model
    guides: update.reflectors
    earlier: tracked
    count: null
  survey: {use: survey.geometry, picks: fitted}
  data: {use: survey.observations, survey: survey, reflections: true}

outputs:
  velocity: model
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
