flow: 1
help: Migrates records in one model, and turns the residual moveout along reflectors into picks.
heading: Migration and picking

expose:
  migrate: [aperture, max_dip, stretch, antialias, phase_filter]
  track: [count]
  semblance: [scan]
  pick: [smoothing, min_semblance]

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
  migrate: {use: migration.kirchhoff, records: records, plan: plan, medium: medium, tables: tables}
  track:
    use: migration.reflectors
    gathers: migrate
    imaging: migrate.imaging
    seeds: seeds
    guides: guides
    earlier: earlier
  semblance: {use: migration.semblance, gathers: migrate, imaging: migrate.imaging, tracked: track}
  pick: {use: migration.pick, panels: semblance, scanned: semblance.scanned, imaging: migrate.imaging}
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
