# Migration velocity analysis, the field procedure of Clapp and Biondi: migrate, measure the residual
# moveout along reflectors, update the model with `tau-steering`, and go round again.
#
#   tomoflow run migration-velocity                                           an example
#   tomoflow run migration-velocity --set records=line.sgy --set start=v.rsf  your records
#     ... --set rounds=0                                                      only migrate and pick
#     ... --set seeds=seeds.csv                                               your choice of reflectors
flow: 1
help: Velocity from prestack records, by rounds of Kirchhoff migration and reflection tomography.

params:
  records: {type: files, optional: true, requires: start, help: "Prestack SEG-Y, SU or SEG-2: a file, a folder or a glob. Leave it unset for an example."}
  start: {type: path, optional: true, help: "A start model on a grid (RSF), in depth."}
  rounds: {type: integer, min: 0, max: 100, default: 3, help: "Each updates the model and migrates again."}
  seeds: {type: path, optional: true, excludes: [reflectors, count], help: "Points from which to track reflectors in the start's stack: x, and z, depth or t."}
  reflectors: {type: path, optional: true, excludes: count, help: "Reflectors in the start's stack: phase, x, and z, depth or t."}
  count: {type: integer, min: 1, optional: true, help: "The most reflectors to find with neither; 10 by default."}
  domain: {type: choice, choices: [tau, depth], default: tau, help: "The vertical axis of the gathers, the stacks and the update."}
  frequency: {type: number, unit: Hz, above: 0, optional: true, help: "The reflections' dominant frequency, if the records' own is another."}
  depth: {type: number, unit: m, above: 0, optional: true, help: "How deep to image. By default, to the records' end or a fifth past the start model's."}
  spacing: {type: number, unit: m, above: 0, optional: true, help: "Between gathers. By default, a sixth of a wavelength."}
  offsets: {type: integer, optional: true, help: The number of offset classes.}
  max_offset: {type: number, unit: m, above: 0, optional: true, help: Longer offsets are left out.}
  band: {type: number, unit: Hz, list: true, optional: true, help: "A band-pass before migration, as in [8, 60]."}
  select: {type: any, optional: true, help: "The traces to keep, as in [{header: shot, except: [4]}]."}
  geometry: {type: path, optional: true, help: "A table of positions by shot and channel, in place of the headers'."}
  format: {type: any, optional: true, help: "seg2, segy or su, if it is not detected."}
  byte_order: {type: any, optional: true, help: "big or little, if it is not detected."}
  delay: {type: number, unit: s, optional: true, help: "The first sample's time after the shot, in place of the files'."}
  interval: {type: number, unit: s, above: 0, optional: true, help: "The time between samples, in place of the files'."}
  header_bytes: {type: any, optional: true, help: "Columns in other header bytes, as in [{column: rx, byte: 181}]."}
  length_unit: {type: any, optional: true, help: "The unit of the start model's axes, if it does not say."}
  velocity_unit: {type: any, optional: true, help: "The start model's unit, if it does not say."}
  title: {type: text, default: Migration velocity analysis, help: The report's title.}
params_of: [first, rounds]

nodes:
  # The records: yours, or the example's.
  example: {flow: parts/migration-example, unless: $records}
  read:
    use: io.records
    if: $records
    path: $records
    format: $format
    byte_order: $byte_order
    delay: $delay
    interval: $interval
    header_bytes: $header_bytes
  table: {use: io.table, if: $geometry, path: $geometry}
  locate: {use: trace.geometry, if: $geometry, records: read or example.records, geometry: table}
  select: {use: trace.select, if: $select, records: locate or read or example.records, where: $select}
  filter: {use: trace.band-pass, if: $band, records: select or locate or read or example.records, band: $band, phase: zero}
  pairs: {use: migration.geometry, records: &records filter or select or locate or read or example.records}
  survey: {use: survey.geometry, picks: pairs}

  # The image's axes, and the analysis of the start model.
  array: {use: io.grid, if: $start, path: $start, length_unit: $length_unit, velocity_unit: $velocity_unit}
  supplied: {use: model.supplied, if: $start, array: array, survey: survey}
  plan:
    use: migration.plan
    records: *records
    survey: survey
    start: &start supplied or example.start
    domain: $domain
    frequency: $frequency
    depth: $depth
    spacing: $spacing
    offsets: $offsets
    max_offset: $max_offset
  seed-table: {use: io.table, if: $seeds, path: $seeds}
  guide-table: {use: io.table, if: $reflectors, path: $reflectors}
  first:
    flow: parts/migration-analysis
    records: *records
    plan: plan
    grid: plan.grid
    velocity: *start
    seeds: seed-table
    guides: guide-table
    count: $count

  rounds:
    flow: parts/migration-round
    repeat: $rounds
    carry: {velocity: velocity, picks: picks, tracked: tracked}
    records: *records
    plan: plan
    grid: plan.grid
    velocity: *start
    picks: first.picks
    tracked: first.tracked
    domain: $domain

  model: {use: migration.to-map, velocity: rounds.velocity, survey: survey}
  write-model: {use: io.write-velocity, velocity: model}
  write-first-gathers: {use: io.write-array, array: first.gathers, name: gathers-start}
  write-first-stack: {use: io.write-array, array: first.stack, name: stack-start}
  write-gathers: {use: io.write-array, array: rounds.gathers or first.gathers, name: gathers}
  write-stack: {use: io.write-array, array: rounds.stack or first.stack, name: stack}
  write-reflectors: {use: io.write-table, table: rounds.reflectors or first.reflectors, name: reflectors}
  write-moveout: {use: io.write-table, table: rounds.moveout or first.moveout, name: moveout}
  write-picks: {use: io.write-table, table: rounds.mapped or first.mapped, name: picks}
  report:
    use: report.migration
    title: $title
    gathers: [first.gathers, "rounds.gathers[]"]
    stack: [first.stack, "rounds.stack[]"]
    panels: [first.panels, "rounds.panels[]"]
    moveout: [first.moveout, "rounds.moveout[]"]
    curves: [first.curves, "rounds.curves[]"]
    residuals: [first.picks, "rounds.picks[]"]
    velocity: rounds.updated
    survey: rounds.survey
    observations: rounds.observations
    predicted: rounds.predicted
    start: *start
    truth: example.truth

outputs:
  velocity: model
  gathers: rounds.gathers or first.gathers
  stack: rounds.stack or first.stack
  reflectors: rounds.reflectors or first.reflectors
