flow: 1
help: Lays water over the ground, between the unknowns `cells` and the operator `times`.
heading: Water
include: parts/results

params:
  seabed:
    type: path
    optional: true
    excludes: [topography, water_depth]
    help: The bed under water, and any shore, as x, z. For a level bed, set `water_depth`.
  water_depth: {excludes: topography}
expose:
  charted: [water_level, water_velocity]
  level: [water_depth, water_level, water_velocity]
  survey: [on_seabed]

override:
  survey: {seabed: water.seabed, sea: water}
  grid: &lowered {survey: datum or survey, observations: datum.observations or data}
  estimated: *lowered
  delayed: {forward: arrivals}
  found: {forward: arrivals}
  fit: {forward: found.forward or arrivals}
  write-model: {velocity: flooded-fit.velocity or fit.velocity}
  write-segy: {velocity: flooded-fit.velocity or fit.velocity}
  report: {sea: water}

nodes:
  bed: {use: io.topography, if: $seabed, path: $seabed, length_unit: $length_unit}
  charted: {use: water.layer, if: $seabed, picks: used-picks, seabed: bed}
  level: {use: water.layer, if: $water_depth, picks: used-picks}
  water: charted or level
  datum: {use: water.datum, if: water, survey: survey, observations: data, sea: water}

  # `times` works on `forward-grid`, and `arrivals` on the grid of the ground.
  flooded-start: {use: water.model, if: water, velocity: start-model, sea: water}
  forward-grid: flooded-start.grid or model-grid
  flooded-times: {use: water.forward, if: water, flooded: times, grid: model-grid, sea: water}
  arrivals: flooded-times or times

  # The files hold the water too, with its coverage.
  flooded: {use: water.model, if: water, velocity: velocity, sea: water}
  flooded-fit: {use: forward.predict, if: water, survey: survey, forward: times, velocity: flooded, observations: data}
