flow: 1
help: "Gives `survey` for the records' traces, and `start-model`: the user's, or one from first arrivals."
heading: The start model
include: parts/prepare-records

params:
  start: {type: path, optional: true, requires: records, help: A start model on a grid (RSF).}
  picks:
    type: path
    optional: true
    requires: records
    excludes: start
    help: First-arrival picks, which are inverted for a start. With no `start` either, they are picked.
  topography: {type: path, optional: true, help: "The ground as x, z. Without it, the sensors trace the ground."}
expose:
  array: [velocity_unit]
  supplied: [ground, on_map]
  survey: [elevations, project]

nodes:
  traces: {use: waveform.traces, records: blows}
  terrain: {use: io.topography, if: $topography, path: $topography}
  survey: {use: survey.geometry, picks: traces, topography: terrain, model: array}
  array: {use: io.grid, if: $start, path: $start}
  supplied: {use: model.supplied, if: $start, array: array, placement: array.placement, survey: survey}

  pick: {use: pick.consistent, if: $records, unless: [$start, $picks], records: prepared}
  possible: {use: check.picks, if: pick, picks: pick, records: prepared}
  quality: {use: pick.quality, if: pick, picks: possible, correct_triggers: false}
  errors: {use: pick.errors, if: pick, picks: quality, records: prepared}
  write-picks: {use: io.write-table, if: pick, table: errors, name: picks}
  traveltimes:
    flow: parts/waveform-traveltimes
    unless: $start
    picks: $picks
    picked: errors or example.picks
    topography: $topography
    elevations: $elevations
    project: $project
  extended: {use: waveform.extend, unless: $start, velocity: traveltimes, trace_survey: survey}
  start-model: supplied or extended
  start-grid: supplied.grid or extended.grid
  write-start: {use: io.write-velocity, unless: $start, velocity: traveltimes, name: start, formats: [rsf]}
