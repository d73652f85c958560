flow: 1
help: Joins Thomsen's parameters to the unknowns `cells` if there is a `symmetry`, and tests for one that is missing.
heading: Anisotropy
include: [parts/constraints, parts/seabed]

params:
  symmetry:
    type: choice
    choices: [isotropic, elliptical, vti, tti]
    default: isotropic
    help: How the speed depends on direction. Of `epsilon`, `delta` and `tilt`, those that you do not give are found.
expose:
  anisotropic: [epsilon, delta, tilt, thomsen_by_depth, thomsen, variation as thomsen_variation]
refuse:
  - &wet {if: $seabed, unless: {value: $symmetry, is: isotropic}, reason: "water cannot take a `symmetry`; remove one"}
  - {<<: *wet, if: $water_depth}
  - {<<: *wet, if: {value: $forward, is: [forward.straight, forward.bent]}, reason: only `eikonal` takes a `symmetry`}
  - &given {if: [$epsilon, {value: $symmetry, is: isotropic}], reason: that needs a `symmetry`; set one}
  - {<<: *given, if: [$thomsen, {value: $symmetry, is: isotropic}]}
  - {<<: *given, if: [$thomsen_by_depth, {value: $symmetry, is: isotropic}]}

override:
  smooth: &joined {reference: reference-thomsen or reference-cells}
  second: *joined
  delayed: {model: anisotropic or cells}
  velocity: {solution: held.solution or found.solution or invert}
  fit: {forward: held or found.forward or arrivals}
  check-survey: {symmetry: $symmetry}
  write-model: {fields: held.fields}
  report: {velocity: check-symmetry, chapters: [anisotropy-report, appraisal.chapter, chapters]}

nodes:
  anisotropic:
    {use: model.thomsen, unless: {value: $symmetry, is: isotropic}, symmetry: $symmetry, grid: model-grid,
     model: cells, survey: survey, observations: data}
  thomsen-prior: {use: model.widen-prior, if: anisotropic, prior: anisotropic.prior, model: unknowns}
  reference-thomsen: {use: model.join, if: [anisotropic, $reference], models: [reference-cells, anisotropic.thomsen]}
  held:
    {use: forward.found-thomsen, if: anisotropic, forward: found.forward or times, thomsen: anisotropic.thomsen,
     solution: found.solution or invert}
  precise: {use: solve.lsqr, iterations: 10000}
  check-symmetry:
    <<: &linearised
      {data: data, model: unknowns, forward: operator, regularisers: penalties, priors: priors, misfit: norm,
       solution: invert, solver: precise, survey: survey, velocity: fit.velocity}
    use: appraise.symmetry
    velocity: check-model
    rays: fit.rays
  thomsen-means: {<<: *linearised, use: appraise.thomsen, if: anisotropic, supplied: reference-model or supplied}
  anisotropy-report:
    {use: report.anisotropy, if: anisotropic, chapter: true, survey: survey, velocity: fit.velocity,
     predicted: fit.predicted, fields: held.fields, means: thomsen-means}
