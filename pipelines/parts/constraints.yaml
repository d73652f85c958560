flow: 1
help: "Gives the penalties what is known beforehand: a reference model, spatial weights and dips."
heading: What is known beforehand
include: [parts/start, parts/optimisation]

params:
  reference:
    type: path
    optional: true
    help: A velocity grid (RSF) that the penalties pull towards, in place of the start.
  weights:
    type: path
    optional: true
    help: A grid (RSF) of factors on the penalties, by distance and depth under the ground.
  depth_weights: {help: "Such factors by depth, as in [{depth: 0, weight: 1}, {depth: 20, weight: 5}]."}
  box_weights: {help: "Such factors in boxes, as in [{x: [10, 30], depth: [0, 5], weight: 0.1}]."}
  dip_reflectors: {type: path, optional: true, help: "Beds for `regulariser: steering` to follow, as phase, x, z."}
  dip_image:
    type: path
    optional: true
    excludes: dip_reflectors
    help: A depth image (RSF) whose beds it follows, placed like `start`.
  dip_ground:
    type: boolean
    default: false
    excludes: [dip_reflectors, dip_image]
    help: It follows the ground, even on a start model's level grid.
expose:
  smooth: [depth_weights, box_weights]
  second: [depth_weights, box_weights]

override:
  smooth: &known
    reference: reference-cells
    known_start: supplied or logged
    weights: weight-array
    dips: bed-dips or image-dips or ground-dips
    grid: model-grid
  second: *known

nodes:
  reference-array: {use: io.grid, if: $reference, path: $reference}
  reference-model:
    {use: model.supplied, if: $reference, array: reference-array, placement: reference-array.placement, survey: survey}
  reference-resampled: {use: model.resample, if: $reference, velocity: reference-model, grid: model-grid}
  reference-cells: {use: $parameterisation, if: $reference, start: reference-resampled, survey: survey}
  weight-array: {use: io.grid, if: $weights, path: $weights}
  beds: {use: io.reflectors, if: $dip_reflectors, path: $dip_reflectors, length_unit: $length_unit}
  bed-dips: {use: dips.reflectors, if: $dip_reflectors, reflectors: beds, survey: survey}
  image: {use: io.grid, if: $dip_image, path: $dip_image, velocity_unit: m/s}
  image-dips: {use: dips.image, if: $dip_image, section: image}
  ground-dips: {use: dips.topography, if: $dip_ground, grid: model-grid}
