flow: 1
help: Fits times and amplitudes together, from the model that fits the times.
heading: Amplitudes
include: parts/optimisation

params:
  solve_for: {type: choice, choices: [both, velocity, reflectors], default: both, help: What is unknown.}
expose:
  echoes: [amplitude_column, amplitude_error, source_strength, max_angle, density_exponent, vp_vs]
defaults: {regulariser: scales, weight: 100}

inputs:
  survey: {type: survey, help: "The picks, with their amplitudes."}
  reflections: {type: map, help: The reflection operator.}
  velocity: {type: velocity, help: What the stages found.}
  reflectors: {type: table, help: The same.}
  start: {type: velocity, help: "What they started from, about which the penalty is taken."}
  start_reflectors: {type: table, help: The same.}

override:
  smooth: {reference: origin, reached: unknowns, strength: $weight, forward: null, data: null}
  second: {forward: null, data: null}
  norm: {survey: survey}
  rule: null
  fixed: {if: null, weight: 1, at_once: true}
  invert: {objective: both, data: null, forward: null, misfit: null, weight: fixed, linear_tolerance: 1e-4}

nodes:
  echoes:
    {use: reflection.amplitudes, line: survey, line_reflections: reflections, velocity: velocity,
     reflectors: reflectors}
  # Amplitudes are not differentiated with respect to velocity, so it is held. Known reflectors are held in its place.
  cells: {use: model.splines, start: velocity}
  first-cells: {use: model.splines, start: start}
  shape: &shape
    {use: reflection.model, unless: &known {value: $solve_for, is: velocity}, solve_for: reflectors, cells: cells,
     start: velocity, reflectors: reflectors}
  first-shape: &first {<<: *shape, cells: first-cells, start: start, reflectors: start_reflectors}
  speeds: {<<: *shape, if: *known, unless: null, solve_for: velocity}
  first-speeds: {<<: *first, if: *known, unless: null, solve_for: velocity}
  unknowns: {use: model.join, models: [shape, speeds, echoes.contrasts]}
  origin: {use: model.join, models: [first-shape, first-speeds, echoes.contrasts]}
  operator: reflections

  # Times see the velocity and the reflectors; amplitudes see the reflectors and the contrasts.
  robust: {use: norm.cauchy}
  times: {use: objective.least-squares, data: data, forward: operator, misfit: norm}
  sizes: {use: objective.least-squares, data: echoes.data, forward: echoes.forward, misfit: robust}
  of-times: {use: objective.select, objective: times, model: unknowns}
  of-sizes: {use: objective.select, objective: sizes, model: unknowns}
  both: {use: objective.sum, terms: [of-times, of-sizes]}

  found:
    {use: reflection.amplitude-result, line: survey, amplitude_data: echoes.data, amplitude_forward: echoes.forward,
     with_contrasts: unknowns, amplitude_solution: invert, velocity: velocity, reflectors: reflectors}
  chapter:
    {use: report.amplitudes, contrasts: found.contrasts, amplitude_fit: found.amplitude_fit,
     source_strength: found.source_strength}

outputs:
  velocity: found.velocity
  reflectors: found.reflectors
  contrasts: found.contrasts
  fit: found.amplitude_fit
  chapter: chapter
