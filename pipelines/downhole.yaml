# Interval velocities from a downhole test.
#
#   tomoflow run downhole                                       an example that the flow makes itself
#   tomoflow run downhole --set picks=hole.csv --set offset=2   your depths and times
flow: 1
help: P and S interval velocities, with their errors, from the depths and times of a downhole test.
common: [picks, offset, time_unit, interfaces, error, regulariser]
include: parts/inversion

heading: The times and the intervals
params:
  picks: {type: path, optional: true, help: "A table of depths, and P or S times. Leave it unset for an example."}
  time_shift: {optional: true, help: "A time to add to every pick, to mend a recorder's delay."}
expose:
  shifted: [time_shift]
  read: [offset, wave, time_unit, length_unit, columns]
  data: [error, relative_error]
  model: [interfaces, min_velocity, max_velocity]
  report: [title]
defaults:
  regulariser: total-variation
  weight_rule: discrepancy
  misfit: cauchy
refuse:
  - if: {value: $regulariser, is: &of-sections [regularise.steering, regularise.inverse-laplacian]}
    reason: &why this penalty needs a section, and a hole has one axis; choose `tikhonov`
  - {if: {value: $second_regulariser, is: *of-sections}, reason: *why}
  - {if: $weight, unless: penalties, reason: "layers between `interfaces` have no penalty, and so no weight"}

override:
  # A few uniform layers need no penalty.
  smooth: {unless: $interfaces}
  norm: {survey: data.survey}
  # With an unknown for each time, the right model takes up over half of the noise.
  rule: {if: penalties, chi2: 0.4}

nodes:
  example:
    use: downhole.synthetic
    unless: $picks
    layers:  # Fill, dry sand, clay under the water table, gravel and weathered rock.
      - {thickness: 3, vp: 380, vs: 170}
      - {thickness: 5, vp: 650, vs: 290}
      - {thickness: 7, vp: 1550, vs: 210}
      - {thickness: 8, vp: 1900, vs: 430}
      - {thickness: 7, vp: 2600, vs: 850}
  read: {use: io.downhole, if: $picks, path: $picks}
  shifted: {use: survey.shift-times, if: $time_shift, picks: read or example}
  times: shifted or read or example
  data: {use: downhole.observations, downhole: times}
  model: {use: downhole.layers, downhole: times, test_times: data}
  forward: {use: downhole.forward, downhole: times, depth_intervals: model.depth_intervals}
  unknowns: model
  operator: forward

  # The results.
  errors:
    {use: appraise.posterior, data: data, model: model, forward: forward, regularisers: penalties, misfit: norm,
     solution: invert, solver: linear, method: exact, scale: errors}
  results:
    {use: downhole.results, downhole: times, depth_intervals: model.depth_intervals, test_times: data,
     test_forward: forward, interval_unknowns: errors.parameters}
  possible: {use: check.velocities, velocities: results.velocities}
  write: {use: io.write-table, table: results.profile, name: intervals}
  write-times: {use: io.write-table, table: results.predicted, name: predicted}
  report:
    {use: report.downhole, interval_velocities: possible, profile: results.profile,
     test_fit: results.predicted, test_times: data, solution: invert, truth: example.truth}

outputs:
  intervals: results.profile
  predicted: results.predicted
