flow: 1
help: Reads one repeat survey as the base is read, and puts it on the base's line and grid.
include: parts/picks

params:
  forward: {type: node, family: forward, gives: map, default: eikonal, help: The forward operator.}

inputs:
  base: {type: survey, help: The base survey.}
  grid: {type: grid, help: Its grid.}
  example: {type: table, optional: true, help: The picks if no file is named.}

override:
  survey: {within: base}
  data: {expect_errors: false}  # the noise of the differences is measured

nodes:
  other-picks: example
  times: {use: $forward, survey: survey, grid: grid}
  vintage: {use: lapse.vintage, survey: survey, data: data, forward: times, name: $picks}

outputs:
  vintage: vintage
