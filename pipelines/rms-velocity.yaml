# RMS and interval velocities from the moveout of one CMP gather.
#
#   tomoflow run rms-velocity                                            an example
#   tomoflow run rms-velocity --set gather=cmp.su                        by linear moveout
#   tomoflow run rms-velocity --set gather=cmp.su --set method=semblance
flow: 1
help: RMS and Dix interval velocities from a gather, by linear moveout or by semblance.
common: [gather, method, cdp, min_velocity, max_velocity]

params:
  gather: {type: files, optional: true, help: "A CMP gather in SEG-Y, SU or SEG-2. Leave it unset for an example."}
  method: {type: node, family: moveout, gives: table, default: linear, help: "linear or semblance."}
expose:
  pick: [ray_parameters, min_velocity, max_velocity, min_semblance, stretch]
  chosen: [number, cdp, length_unit]
  read: [format, byte_order, delay, interval, gather_by, header_bytes]
  report: [title]

nodes:
  example: {flow: parts/moveout-example, unless: $gather}
  read: {use: io.records, if: $gather, path: $gather}
  chosen: {use: moveout.gather, records: read or example.gather}
  pick: {use: $method, gather: chosen}
  check: {use: check.velocities, velocities: pick, gather: chosen}
  dix: {use: moveout.dix, velocities: check}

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
    gather: chosen
    velocities: check
    semblance: pick.semblance
    tops: pick.tops
    panels: moved.panels
    intervals: dix
    truth: example.truth

outputs:
  velocities: pick
  intervals: dix
