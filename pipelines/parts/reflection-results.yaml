flow: 1
help: Gathers the stages of `reflection`, appraises them, and writes the files and the report.
heading: The results
include: [parts/drawings, parts/check]

expose:
  final-cells: [anisotropy as smoothing_ratio]
  first-cells: [anisotropy as smoothing_ratio]
  final: [solve_for]
  first: [solve_for]
  report: [title]
params:
  smoothing_ratio: {default: 1, heading: The stages and the unknowns}
  title: {default: Reflection tomography}

refuse:
  - if: [$sharp, {value: $solve_for, is: [velocity, reflectors]}]
    reason: "`sharp` finds both velocity and reflectors; remove `solve_for`"

nodes:
  result:
    use: reflection.result
    unless: $sharp
    stages: stage.stages
    data: data
    reflections: times
    velocity: found-velocity
    reflectors: found-reflectors
  final-result: layered or result
  held: {use: reflection.fixed, reflections: times, reflectors: found-reflectors}
  fit:
    {use: forward.predict, survey: survey, forward: layered.forward or held,
     velocity: layered.velocity or found-velocity, observations: data}
  drawn: fit.velocity
  write-model: {use: io.write-velocity, velocity: fit.velocity}
  write-times: {use: io.write-table, table: fit.predicted, name: predicted}
  write-reflectors: {use: io.write-table, table: final-result.mapped, name: reflectors}
  write-contrasts: {use: io.write-table, if: $amplitudes, table: refined.contrasts, name: contrasts}
  write-amplitudes: {use: io.write-table, if: $amplitudes, table: refined.fit, name: amplitudes}

  # How well depth and velocity are told apart, with features of every size allowed.
  final-cells: {use: model.splines, start: found-velocity}
  final: {use: reflection.model, cells: final-cells, start: found-velocity, reflectors: found-reflectors}
  first-cells: {use: model.splines, start: start.velocity}
  first: {use: reflection.model, cells: first-cells, start: start.velocity, reflectors: start.reflectors}
  prior: {use: regularise.scales, model: final, reference: first, reached: final, strength: $weight}
  sampler: {use: solve.lsqr, if: $appraise, iterations: 10000}
  trade-off:
    use: reflection.trade-off
    unless: $sharp
    data: data
    joined: final
    reflections: times
    penalties: prior
    grid: start.grid
    reflectors: found-reflectors
    solver: sampler

  # The inversion of the last stage that ran.
  appraisal:
    flow: parts/appraisal
    unless: $sharp
    data: stage.fitted
    model: stage.unknowns
    forward: times
    regularisers: stage.penalties
    misfit: stage.misfit
    solver: stage.solver
    steps: stage.step_rule
    solution: stage.solution
    survey: survey
    velocity: fit.velocity
    predicted: fit.predicted

  report:
    use: report.reflection
    survey: survey
    observations: data
    solution: final-result.solution
    velocity: check-model
    reflectors: final-result.reflectors
    predicted: fit.predicted
    rays: fit.rays
    start: start.velocity
    start_reflectors: start.reflectors
    truth: example.truth
    true_reflectors: example.reflectors
    stage_table: result.stages
    stage_velocities: "stage.tried_velocity[]"
    stage_reflectors: "stage.tried_reflectors[]"
    trade_off: trade-off
    chapters: [refined.chapter, appraisal.chapter]
