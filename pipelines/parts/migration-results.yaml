flow: 1
help: Appraises the last update of `migration-velocity`, and writes the files and the report.
heading: The results
include: parts/drawings

params:
  title: {default: Migration velocity analysis}
expose:
  report: [title]

nodes:
  model: {use: migration.to-map, velocity: rounds.velocity, survey: survey}
  drawn: model
  write-model: {use: io.write-velocity, velocity: model}
  write-first-gathers: {use: io.write-array, array: first.gathers, name: gathers-start}
  write-first-stack: {use: io.write-array, array: first.stack, name: stack-start}
  write-gathers: {use: io.write-array, array: rounds.gathers or first.gathers, name: gathers}
  write-stack: {use: io.write-array, array: rounds.stack or first.stack, name: stack}
  write-reflectors: {use: io.write-table, table: rounds.reflectors or first.reflectors, name: reflectors}
  write-moveout: {use: io.write-table, table: rounds.moveout or first.moveout, name: moveout}
  write-picks: {use: io.write-table, table: rounds.mapped or first.mapped, name: picks}

  # The last update.
  appraisal:
    flow: parts/appraisal
    unless: {value: $rounds, is: 0}
    data: rounds.observations
    model: rounds.unknowns
    forward: rounds.operator
    regularisers: rounds.penalties
    misfit: rounds.misfit
    solver: rounds.solver
    steps: rounds.step_rule
    solution: rounds.solution
    iterations: null
    survey: rounds.survey
    velocity: rounds.updated
    predicted: rounds.predicted

  check-model: {use: check.model, unless: {value: $rounds, is: 0}, survey: rounds.survey, velocity: rounds.updated}
  report:
    use: report.migration
    gathers: [first.gathers, "rounds.gathers[]"]
    stack: [first.stack, "rounds.stack[]"]
    panels: [first.panels, "rounds.panels[]"]
    moveout: [first.moveout, "rounds.moveout[]"]
    curves: [first.curves, "rounds.curves[]"]
    residuals: [first.picks, "rounds.picks[]"]
    velocity: check-model
    survey: rounds.survey
    observations: rounds.observations
    predicted: rounds.predicted
    start: initial
    truth: example.truth
    chapters: [appraisal.chapter]
