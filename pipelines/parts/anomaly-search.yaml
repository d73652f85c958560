flow: 1
help: Chooses the number of bodies if asked to, and gives an ensemble of searches as `invert`.
heading: The search
include: parts/optimisation

params:
  bodies: {type: text, default: "1", help: "How many bodies, or auto for the fewest that fit."}
  max_bodies: {type: integer, min: 1, max: 20, default: 3, help: The most that auto tries.}
  bounds: {help: "For all bodies or for each, as in {amplitude: [-900, 0], depth: [10, 40], edge: 0}."}
  background: {help: "Its least and greatest velocity, or one value to freeze it."}
  gradient: {help: The same for its rise with depth.}
  gradient_x: {help: The same for its rise along the line.}
  runs: {type: integer, min: 1, max: 1000, default: 10, help: How many independent runs.}
  seed: {type: integer, min: 0, default: 1, help: The same seed gives the same runs.}
  evaluations: {type: integer, min: 800, default: 3000, help: "The most forward evaluations of a run, polish included."}
  target: {type: number, min: 0, optional: true, help: "The misfit that ends annealing: 1, or 0 for assumed errors."}
  q: {type: number, min: 1, max: 8, default: 2, help: "The power of the residuals in the misfit; 1 resists bad picks."}
  polish: {help: Follow each annealing with the steps of `optimiser`.}
  prior: {help: Let the polish prefer modest bodies among those that fit alike.}
expose:
  invert: [keep, bodies, runs, bounds, background, gradient, gradient_x, seed, evaluations, target, polish, prior]
  none: &searched [bounds, background, gradient, gradient_x, seed, evaluations, target, polish, prior]
  some: *searched
defaults: {misfit: lp, solver: damped-svd}
refuse:
  - if: {value: $optimiser, is: solve.vfsa}
    reason: "`optimiser` is the polish after annealing; to anneal alone, set polish=false"

# Each run has its own optimisers, and the bodies' prior is the only penalty.
override:
  $optimiser: {help: The optimiser that polishes each annealing.}
  norm: {p: $q}
  linear: {damping: 0.01}
  smooth: null
  second: null
  penalties: null
  rule: null
  fixed: null
  steps: null
  invert: null
  unknowns: null
  operator: null
  priors: null

nodes:
  # For bodies=auto: no body, and then a small ensemble for each number of bodies.
  none:
    <<: &ensemble
      flow: parts/anomaly-ensemble
      survey: survey
      data: data
      grid: grid
      coarse_grid: coarse-grid
      forward: times
      coarse_forward: coarse-times
      misfit: norm
      solver: linear
      optimiser: $optimiser
    if: &auto {value: $bodies, is: auto}
    bodies: 0
    runs: 1
    warn: false
  some: {<<: *ensemble, if: *auto, each: {bodies: {count: $max_bodies}}, runs: 2, warn: false}
  count: {use: anomaly.count, if: *auto, runs: [none.runs, some.runs], observations: data}
  write-counts: {use: io.write-table, if: *auto, table: count.counts, name: counts}
  invert: {<<: *ensemble, count: count, parameters: example.parameters}
