# The change in velocity between a base survey and its repeats, under a line, between boreholes or in 3-D.
#
#   tomoflow run time-lapse                    an example that the flow makes itself
#   tomoflow run time-lapse --set picks=march.csv --set repeats=june.csv,october.csv
flow: 1
help: The change in velocity from a base survey to each of its repeats, and what of it is above the noise.
common: [picks, repeats, topography, time_unit, cell_size, regulariser, weight, focus, continuity, match_distance]
include: parts/time-lapse-base  # survey, data, cells, times, invert, fit: the base, as `refraction` finds it
params_of: [repeat, passes]

heading: The repeats and their change
params:
  repeats:
    type: files
    keep_order: true
    optional: true
    requires: picks
    help: The later surveys, in order of time, as a list or a glob.
  passes: {type: integer, min: 1, max: 20, default: 2, help: "The passes after the pilot, each focused by the last."}
expose:
  matched: [match_distance, repeat_delays]
  page: [title]
defaults: {title: Time-lapse tomography}
override:
  $picks: {requires: repeats, help: "The base survey's first arrivals. Without them, an example is inverted."}

nodes:
  example: {flow: parts/time-lapse-example, unless: $picks}
  other-picks: example.picks
  truth: example.truth

  # Each repeat, on the base's line and grid.
  base: {use: lapse.vintage, survey: survey, data: data, forward: times}
  repeat:
    {<<: &repeat {flow: parts/time-lapse-repeat, base: survey, grid: model-grid}, if: $repeats, each: {picks: $repeats}}
  first: {<<: *repeat, unless: $repeats, example: example.first, forward: $forward}
  later: {<<: *repeat, unless: $repeats, example: example.second, forward: $forward}
  matched:
    {use: lapse.start, base: base, repeats: [repeat, first, later], model: cells, solution: found.solution or invert}

  # A smooth pilot, whose parts are fixed, measures the noise and finds the repeats that have changed.
  pilot: {flow: parts/time-lapse-pass, monitoring: matched, continuity: 0, detection_threshold: $detection_threshold}
  passes:
    flow: parts/time-lapse-pass
    skip_if: pilot.is_unchanged
    monitoring: pilot.monitoring
    repeat: $passes
    carry: {monitoring: monitoring}

  # The results.
  sampler: {use: solve.lsqr, iterations: 2000}
  errors:
    {use: appraise.posterior, skip_if: pilot.is_unchanged, data: passes.data, model: passes.model,
     forward: passes.forward, regularisers: passes.penalties, priors: passes.prior, misfit: passes.misfit,
     solution: passes.solution, solver: sampler, method: stochastic, probes: 16, resolution: false,
     linear_tolerance: 1e-3}
  results:
    {use: lapse.results, monitoring: pilot.monitoring, refined: passes.monitoring, velocity: fit.velocity,
     change_errors: errors.fields}
  write-change: {use: io.write-table, table: results.change, name: change}
  write-differences: {use: io.write-table, table: results.differences, name: differences}
  write-repeat-delays: {use: io.write-table, table: results.repeat_delays, name: repeat-delays}
  write-volume:
    {use: io.write-velocity, velocity: fit.velocity, fields: results.change_fields, name: change, formats: vtk}
  page:
    {use: report.time-lapse, survey: survey, velocity: fit.velocity, predicted: fit.predicted,
     change_fields: results.change_fields, repeat_facts: results.repeat_facts, differences: results.differences,
     change_solution: results.change_solution, truths: [example.truth, example.first_truth, example.second_truth],
     chapters: [report, appraisal.chapter]}

outputs:
  velocity: fit.velocity
  change: results.change
