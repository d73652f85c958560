flow: 1
help: Gives `start`, a grid with a velocity and reflectors. What you do not give comes from the picks' moveout.
heading: The grid and the start model
include: parts/picks

params:
  phases:
    default: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20]
    help: The phases to fit.
    heading: Reading the picks
  start: {type: path, optional: true, help: A velocity grid (RSF) to start from.}
  velocity: {excludes: start}
  rise: {excludes: [start, velocity]}
  reflectors: {type: path, optional: true, help: "Depth points to start from: phase, x, and z or depth."}
  solve_for: {help: "What is unknown. `velocity` needs `reflectors`; `reflectors` needs `start` or `velocity`."}
expose:
  data: [phases]
  start: [velocity, rise, solve_for, cell_size, depth]
  array: [velocity_unit]
  points: [length_unit]

override:
  $picks: {help: "Picks with `phase`: n for reflector n, 0 for a first arrival. Without them, an example is inverted."}

nodes:
  array: {use: io.grid, if: $start, path: $start}
  supplied: {use: model.supplied, if: $start, array: array, placement: array.placement, survey: survey}
  points: {use: io.reflectors, if: $reflectors, path: $reflectors}
  start: {use: reflection.start, line: survey, times: data, known_velocity: supplied, known_reflectors: points}
