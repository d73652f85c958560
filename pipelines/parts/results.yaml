flow: 1
help: Turns the solution for `cells` into velocities and predicted picks, and writes them with a report.
heading: The results
include: [parts/start, parts/inversion, parts/delays, parts/drawings, parts/check]

params:
  segy: {type: boolean, default: false, help: Also write the model as velocity.sgy.}
  sgt: {type: boolean, default: false, help: Also write the picks as picks.sgt.}
expose:
  report: [title]

inputs:
  chapters: {optional: true, list: true, help: Further chapters of the report.}

override:
  check-model: {start: start-model, solution: invert, delays: found.delays}
  appraisal: {survey: survey, velocity: fit.velocity, predicted: fit.predicted}

nodes:
  velocity: {use: model.velocity, solution: found.solution or invert, model: cells, grid: model-grid, survey: survey}
  fit: {use: forward.predict, survey: survey, forward: found.forward or times, velocity: velocity, observations: data}
  write-model: {use: io.write-velocity, velocity: fit.velocity}
  drawn: fit.velocity
  write-segy: {use: io.write-segy, if: $segy, velocity: fit.velocity, name: velocity}
  write-sgt: {use: io.write-picks, if: $sgt, picks: fit.predicted}
  write-times: {use: io.write-table, table: fit.predicted, name: predicted}
  report:
    use: report.tomography
    survey: survey
    observations: data
    solution: invert
    velocity: check-model
    predicted: fit.predicted
    rays: fit.rays
    start: start-model
    truth: truth
    chapters: [appraisal.chapter, chapters]
