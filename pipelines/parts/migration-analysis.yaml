flow: 1
help: Migrates records in one model, and turns the residual moveout along reflectors into picks.
params:
  aperture: {type: number, unit: m, above: 0, optional: true, help: "How far from its midpoint a trace reaches. By default, the image's depth."}
  max_dip: {type: number, unit: degrees, optional: true, help: "The steepest dip at full weight; 45 by default."}
  stretch: {type: number, optional: true, help: "The greatest stretch of the wavelet; 1.5 by default."}
  antialias: {type: number, optional: true, help: "Scales the smoothing of steep dips; 1 by default, and 0 for none."}
  phase_filter: {type: boolean, default: true, help: "Apply the half derivative, which keeps a reflection's wavelet."}
  count: {type: integer, optional: true, help: "The most reflectors to find unaided; 10 by default."}
  scan: {type: number, optional: true, help: "The greatest relative error in velocity to scan for; 0.2 by default."}
  smoothing: {type: number, unit: m, above: 0, optional: true, help: "The width over which moveout is smoothed. By default, 0.15 of a reflector's depth."}
  min_semblance: {type: number, optional: true, help: "Picks with less are not used; 0.5 by default."}
inputs:
  records: {type: records}
  plan: {type: migration-plan}
  grid: {type: grid, help: "The plan's grid."}
  velocity: {type: velocity}
  seeds: {type: table, optional: true}
  guides: {type: table, optional: true}
  earlier: {type: table, optional: true}
nodes:
  medium: {use: model.resample, velocity: velocity, grid: grid}
  tables: {use: forward.tables, velocity: medium}
  migrate:
    use: migration.kirchhoff
    records: records
    plan: plan
    medium: medium
    tables: tables
    aperture: $aperture
    max_dip: $max_dip
    stretch: $stretch
    antialias: $antialias
    phase_filter: $phase_filter
  track: {use: migration.reflectors, gathers: migrate, imaging: migrate.imaging, seeds: seeds, guides: guides, earlier: earlier, count: $count}
  semblance: {use: migration.semblance, gathers: migrate, imaging: migrate.imaging, tracked: track, scan: $scan}
  pick:
    use: migration.pick
    panels: semblance
    scanned: semblance.scanned
    imaging: migrate.imaging
    smoothing: $smoothing
    min_semblance: $min_semblance
  times: {use: migration.residuals, moveout: pick, imaging: migrate.imaging, medium: medium, tables: tables}
outputs:
  picks: times
  mapped: times.mapped
  gathers: migrate.gathers
  stack: migrate.stack
  tracked: track.tracked
  reflectors: track.mapped
  panels: semblance.panels
  moveout: pick.moveout
  curves: pick.curves
