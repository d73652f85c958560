flow: 1
help: Appraises the last update of `migration-velocity`, and writes the files and the report.
heading: The results
include: parts/drawings

params:
  title: {default: Migration velocity analysis}
expose:
  kept: [flat_within]
  report: [title]

nodes:
  kept:
    use: migration.keep
    velocity: [initial, "rounds.velocity[]"]
    gathers: &gathers [first.gathers, "rounds.gathers[]"]
    stack: &stacks [first.stack, "rounds.stack[]"]
    reflectors: [first.reflectors, "rounds.reflectors[]"]
    moveout: &moveouts [first.moveout, "rounds.moveout[]"]
    residuals: [first.mapped, "rounds.mapped[]"]
  model: {use: migration.to-map, velocity: kept, survey: survey}
  drawn: model
  write-model: {use: io.write-velocity, velocity: model}
  write-first-gathers: {use: io.write-array, array: first.gathers, name: gathers-start}
  write-first-stack: {use: io.write-array, array: first.stack, name: stack-start}
  write-gathers: {use: io.write-array, array: kept.gathers, name: gathers}
  write-stack: {use: io.write-array, array: kept.stack, name: stack}
  write-reflectors: {use: io.write-table, table: kept.reflectors, name: reflectors}
  write-moveout: {use: io.write-table, table: kept.moveout, name: moveout}
  write-picks: {use: io.write-table, table: kept.residuals, name: picks}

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

  check-model: {use: check.model, unless: {value: $rounds, is: 0}, survey: rounds.survey, velocity: kept}
  report:
    use: report.migration
    round: kept.round
    gathers: *gathers
    stack: *stacks
    panels: [first.panels, "rounds.panels[]"]
    moveout: *moveouts
    curves: [first.curves, "rounds.curves[]"]
    residuals: [first.picks, "rounds.picks[]"]
    velocity: check-model
    survey: rounds.survey
    observations: rounds.observations
    predicted: rounds.predicted
    start: initial
    truth: example.truth
    chapters: [appraisal.chapter]
