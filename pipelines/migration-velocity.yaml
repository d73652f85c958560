# Migration velocity analysis, the field procedure of Clapp and Biondi: migrate, measure the residual
# moveout along reflectors, update the model with `tau-steering`, and go round again.
#
#   tomoflow run migration-velocity                                           an example
#   tomoflow run migration-velocity --set records=line.sgy --set start=v.rsf  your records
#     ... --set rounds=0                                                      only migrate and pick
#     ... --set seeds=seeds.csv                                               your choice of reflectors
flow: 1
help: Velocity from prestack records, by rounds of Kirchhoff migration and reflection tomography.
common: [records, start, rounds, seeds, domain, band, depth, weight]

include:
  - parts/prepare-records    # prepared
  - parts/migration-results  # model, appraisal, the files and the report

heading: The start model and the image
params:
  start: {type: path, optional: true, help: "A start model on a grid (RSF), in depth."}
  rounds: {type: integer, min: 0, max: 100, default: 3, help: Each updates the model and migrates again.}
  seeds:
    type: path
    optional: true
    excludes: [reflectors, count]
    help: "Points from which to track reflectors in the start's stack: x, and z, depth or t."
  reflectors:
    {type: path, optional: true, excludes: count, help: "Reflectors in that stack: phase, x, and z, depth or t."}
  domain: {help: "The vertical axis of the gathers, the stacks and the update."}
params_of: [first, rounds, appraisal]
expose:
  array: [length_unit, velocity_unit]
  plan: [domain, frequency, depth, spacing, offsets, max_offset]
  reflections: [mute, wavelet_delay]
defaults: {band_phase: zero}

override:
  $records: {requires: start, help: "Prestack SEG-Y, SU or SEG-2: a file, a folder or a glob. Unset for an example."}
  $band: {help: "A band-pass before migration, as in [8, 60]."}
  $band_phase: {help: "`zero` leaves the reflections' times as they are."}
  example: {flow: parts/migration-example}

nodes:
  pairs: {use: migration.geometry, records: prepared}
  survey: {use: survey.geometry, picks: pairs}
  array: {use: io.grid, if: $start, path: $start}
  supplied: {use: model.supplied, if: $start, array: array, placement: array.placement, survey: survey}
  initial: supplied or example.start
  plan: {use: migration.plan, records: prepared, survey: survey, start: initial}

  # Direct waves are muted, after they have told the wavelet's delay.
  near-surface: {use: model.resample, velocity: initial, grid: plan.grid}
  rays: {use: forward.eikonal, survey: survey, grid: plan.grid}
  arrivals: {use: forward.predict, survey: survey, forward: rays, velocity: near-surface, coverage: false}
  reflections: {use: migration.direct-waves, records: prepared, plan: plan, first_arrivals: arrivals}

  # The analysis of the start model.
  seed-table: {use: io.table, if: $seeds, path: $seeds}
  guide-table: {use: io.table, if: $reflectors, path: $reflectors}
  first:
    <<: &image {records: reflections, plan: plan, grid: plan.grid, velocity: initial}
    flow: parts/migration-analysis
    seeds: seed-table
    guides: guide-table

  rounds:
    <<: *image
    flow: parts/migration-round
    repeat: $rounds
    carry: {velocity: velocity, picks: picks, tracked: tracked}
    picks: first.picks
    tracked: first.tracked

outputs:
  velocity: model
  gathers: kept.gathers
  stack: kept.stack
  reflectors: kept.reflectors
