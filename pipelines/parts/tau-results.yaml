flow: 1
help: Carries the result of `tau-steering` to depth, appraises it, and writes the files and the report.
heading: The results
include: [parts/drawings, parts/check]

params:
  report: {type: boolean, default: true, help: "Write the report and the result files. An including flow may not."}
  title: {default: Tomography with steering filters}
expose:
  report: [title]

inputs:
  true_model: {optional: true, help: "The model that `picked` comes from, for the report."}
  chapters: {optional: true, list: true, help: Further chapters of the report.}

override:
  check-model: {if: $report}

nodes:
  velocity: {use: tau.to-depth, velocity: rounds.current, domain: domain}
  reflectors: {use: reflectors.migrate, zero_offset: rounds.zero_offset, velocity: velocity}
  waves: {use: forward.reflection-eikonal, survey: survey, grid: gridded.grid, reflectors: reflectors.extended}
  times: {use: reflection.fixed, reflections: waves, reflectors: reflectors.extended}
  fit: {use: forward.predict, survey: survey, forward: times, velocity: velocity, observations: data}
  history: {use: tau.history, rounds: "rounds.solution[]", weights: rounds.weights}
  drawn: fit.velocity
  write-model: {use: io.write-velocity, if: $report, velocity: fit.velocity}
  write-times: {use: io.write-table, if: $report, table: fit.predicted, name: predicted}
  write-reflectors: {use: io.write-table, if: $report, table: reflectors.mapped, name: reflectors}
  write-history: {use: io.write-table, if: $report, table: history.table, name: iterations}

  # The inversion of the last iteration.
  appraisal:
    flow: parts/appraisal
    unless: {value: $iterations, is: 0}
    data: data
    model: rounds.unknowns
    forward: rounds.operator
    regularisers: rounds.penalties
    misfit: rounds.misfit
    solver: rounds.solver
    steps: rounds.step_rule
    solution: rounds.solution
    iterations: null
    survey: survey
    velocity: fit.velocity
    predicted: fit.predicted

  start-reflectors: {use: reflectors.migrate, if: $report, zero_offset: zero-offset, velocity: gridded}
  report:
    use: report.reflection
    if: $report
    survey: survey
    observations: data
    solution: history
    velocity: check-model
    reflectors: reflectors.reflectors
    predicted: fit.predicted
    rays: fit.rays
    start: gridded
    start_reflectors: start-reflectors
    truth: true_model or example.truth
    true_reflectors: example.reflectors
    chapters: [appraisal.chapter, chapters]
