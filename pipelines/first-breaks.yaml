# First breaks from the recorder's files.
#
#   tomoflow run first-breaks                       an example that the flow makes itself
#   tomoflow run first-breaks --set records=shots   your file, folder or glob
flow: 1
help: First-break picks from shot records, with their quality and every gather drawn.

params:
  records: {type: files, optional: true, help: "SEG-2, SEG-Y or SU shot records. Without them, an example is picked."}
  format: {type: any, optional: true, help: "seg2, segy or su, if it is not detected."}
  byte_order: {type: any, optional: true, help: "big or little, if it is not detected."}
  header_bytes: {type: any, optional: true, help: "Where SEG-Y trace headers hold their values, if not in the usual bytes."}
  delay: {type: number, unit: s, optional: true, help: "The first sample's time after the shot, in place of the files'."}
  interval: {type: number, unit: s, above: 0, optional: true, help: "The time between samples, in place of the files'."}
  geometry: {type: path, optional: true, help: "A table of positions by shot and channel, in place of the headers'."}
  geometry_header: {type: text, list: true, optional: true, requires: geometry, help: "What each column of a table with no header holds, as in [shot, channel, sx, rx]."}
  geometry_columns: {type: any, optional: true, requires: geometry, help: "Our column names against the table's, as in {shot: FileNo}."}
  geometry_unit: {type: any, optional: true, requires: geometry, help: "m, km, ft or cm, if the table's column names state no unit."}
  need_positions: {type: boolean, default: false, help: Refuse records that have no positions.}
  select: {type: any, optional: true, help: "The traces to keep, as in [{header: shot, except: [4]}]."}
  band: {type: number, unit: Hz, list: true, optional: true, help: "A band-pass before picking, as in [20, 200]."}
  band_phase: {type: choice, choices: [minimum, zero], default: minimum, help: "`minimum` puts nothing ahead of an onset."}
  picker: {type: node, family: pick, gives: table, default: consistent, help: "consistent, aic, sta-lta or energy-ratio."}
  reject_outliers: {type: boolean, default: true, help: Set `valid` to 0 for picks far from their neighbours.}
  correct_triggers: {type: boolean, default: false, help: Take each suspect shot's shift off its times.}
  picks: {type: path, optional: true, requires: records, help: "Your corrected picks.csv, or other picks, in place of the picker's."}
  reader: {type: node, family: io, gives: table, default: picks, help: The reader of `picks`.}
  time_unit: {type: any, optional: true, help: "s, ms, us or ns, if the picks do not say."}
  length_unit: {type: any, optional: true, help: "m, km, ft or cm, if the picks or the topography do not say."}
  columns: {type: any, optional: true, help: "Our column names against those of `picks`, as in {t: Onset}."}
  column_names: {type: text, list: true, optional: true, help: "A name for each column of `picks`, in place of its header."}
  elevation_column: {type: any, optional: true, help: "y or z: which holds the elevation in `picks`, if that is unclear."}
  sgt: {type: boolean, default: false, help: Also write the picks as picks.sgt.}
  gathers: {type: integer, min: 0, optional: true, help: How many gathers the report draws; all if unset.}
  title: {type: text, default: First breaks, help: The report's title.}
  chapter: {type: boolean, default: false, help: "For an including flow: give the report as the output `chapter`."}

nodes:
  # The records: yours, or the example's.
  example: {flow: parts/records-example, unless: $records}
  read:
    use: io.records
    if: $records
    path: $records
    format: $format
    byte_order: $byte_order
    header_bytes: $header_bytes
    delay: $delay
    interval: $interval
  table: {use: io.table, if: $geometry, path: $geometry}
  locate:
    use: trace.geometry
    records: read or example.records
    geometry: table
    header: $geometry_header
    columns: $geometry_columns
    length_unit: $geometry_unit
    need_positions: $need_positions
  select: {use: trace.select, if: $select, records: locate, where: $select}
  filter: {use: trace.band-pass, if: $band, records: select or locate, band: $band, phase: $band_phase}

  # The picks: the picker's, or yours. Yours are checked too, but none of them is rejected.
  pick: {use: $picker, unless: $picks, records: filter or select or locate}
  quality:
    use: pick.quality
    unless: $picks
    picks: pick
    reject_outliers: $reject_outliers
    correct_triggers: $correct_triggers
  corrected:
    use: $reader
    if: $picks
    path: $picks
    time_unit: $time_unit
    length_unit: $length_unit
    columns: $columns
    column_names: $column_names
    elevation_column: $elevation_column
  review: {use: pick.quality, if: $picks, picks: corrected, reject_outliers: false, correct_triggers: $correct_triggers}

  # The results.
  write: {use: io.write-table, table: review or quality, name: picks}
  write-sgt: {use: io.write-picks, if: $sgt, picks: review or quality}
  report:
    use: report.records
    title: $title
    chapter: $chapter
    gathers: $gathers
    records: filter or select or locate
    picks: review or quality
    shots: review.shots or quality.shots
    reciprocal: review.reciprocal or quality.reciprocal
    truth: example.picks

outputs:
  picks: review or quality
  chapter: report.chapter
  truth: example.truth
