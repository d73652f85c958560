flow: 1
help: Goes on with the best of the earlier rounds to a closer fit, with each block of unknowns as rough as it was found.
extends: parts/layers-round
override:
  start: {resume: true}
  invert: {tolerance: 0.0005, weight: null}
  rule: null
  fixed: null
