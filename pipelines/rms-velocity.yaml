# RMS and interval velocities from the moveout of one CMP gather.
#
#   tomoflow run rms-velocity                                            an example
#   tomoflow run rms-velocity --set gather=cmp.su                        by linear moveout
#   tomoflow run rms-velocity --set gather=cmp.su --set method=semblance
flow: 1
help: RMS and Dix interval velocities from a gather, by linear moveout or by semblance.

params:
  gather: {type: files, optional: true, help: "A CMP gather in SEG-Y, SU or SEG-2. Leave it unset for an example."}
  number: {type: integer, min: 1, optional: true, help: "Which gather of several, counted from 1."}
  cdp: {type: integer, optional: true, help: "Which gather of several, by its CDP number."}
  format: {type: any, optional: true, help: "seg2, segy or su, if it is not detected."}
  byte_order: {type: any, optional: true, help: "big or little, if it is not detected."}
  delay: {type: number, optional: true, help: "The first sample's time in seconds, in place of the file's."}
  interval: {type: number, optional: true, help: "Seconds between samples, in place of the file's."}
  gather_by: {type: any, optional: true, help: "shot, cdp or file: what the traces of a gather share."}
  header_bytes: {type: any, optional: true, help: "Columns in other header bytes, as in [{column: offset, byte: 181}]."}
  method: {type: node, family: moveout, gives: table, default: linear, help: "linear or semblance."}
  ray_parameters: {type: number, unit: s/m, list: true, optional: true, help: "The slopes of linear moveout; by default those of the events."}
  min_velocity: {type: number, unit: m/s, above: 0, optional: true, help: The slowest event to seek.}
  max_velocity: {type: number, unit: m/s, above: 0, optional: true, help: The fastest event to seek.}
  min_semblance: {type: number, optional: true, help: "The weakest event; 0.25 by default."}
  stretch: {type: number, optional: true, help: "The greatest ratio of time to t0; 1.5 by default."}
  title: {type: text, default: RMS velocities, help: The report's title.}

nodes:
  example: {flow: parts/moveout-example, unless: $gather}
  read:
    use: io.records
    if: $gather
    path: $gather
    format: $format
    byte_order: $byte_order
    delay: $delay
    interval: $interval
    gather_by: $gather_by
    header_bytes: $header_bytes
  chosen: {use: moveout.gather, records: read or example.gather, number: $number, cdp: $cdp}
  pick:
    use: $method
    gather: chosen
    ray_parameters: $ray_parameters
    min_velocity: $min_velocity
    max_velocity: $max_velocity
    min_semblance: $min_semblance
    stretch: $stretch
  dix: {use: moveout.dix, velocities: pick}

  # Only a method that picks tops has these results.
  moved:
    gather: chosen
    tops: pick.tops
    flow:
      inputs: {gather: {type: records}, tops: {type: table, optional: true}}
      nodes:
        panels: {use: moveout.panels, if: tops, gather: gather, tops: tops}
        write: {use: io.write-table, if: tops, table: tops, name: tops}
      outputs: {panels: panels}

  write-velocities: {use: io.write-table, table: pick, name: velocities}
  write-intervals: {use: io.write-table, table: dix, name: intervals}
  report:
    use: report.moveout
    title: $title
    gather: chosen
    velocities: pick
    semblance: pick.semblance
    tops: pick.tops
    panels: moved.panels
    intervals: dix
    truth: example.truth

outputs:
  velocities: pick
  intervals: dix
