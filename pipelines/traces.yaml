# Records as a NumPy array and a table of headers.
#
#   tomoflow run traces --set records=shots/
flow: 1
help: Reads SEG-2, SEG-Y or SU records, draws them, and writes their samples and headers.

params:
  records: {type: files, optional: true, help: "A file, a folder or a glob. Leave it unset for an example."}
  format: {type: any, optional: true, help: "seg2, segy or su, if it is not detected."}
  byte_order: {type: any, optional: true, help: "big or little, if it is not detected."}
  delay: {type: number, optional: true, help: "The first sample's time in seconds, in place of the files'."}
  interval: {type: number, optional: true, help: "Seconds between samples, in place of the files'."}
  gather_by: {type: any, optional: true, help: "shot, cdp, channel, offset, inline, crossline or file."}
  header_bytes: {type: any, optional: true, help: "Columns in other header bytes, as in [{column: rx, byte: 181}]."}
  segy: {type: boolean, default: false, help: Also write the records as traces.sgy.}
  title: {type: text, default: Seismic records, help: The report's title.}

nodes:
  read:
    use: io.records
    if: $records
    path: $records
    format: $format
    byte_order: $byte_order
    delay: $delay
    interval: $interval
    gather_by: $gather_by
    header_bytes: $header_bytes
  example: {flow: parts/records-example, unless: $records}
  write: {use: io.write-traces, records: read or example.records}
  write-segy: {use: io.write-segy, if: $segy, records: read or example.records}
  report: {use: report.records, title: $title, records: read or example.records}
