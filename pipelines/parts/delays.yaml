flow: 1
help: Adds a delay at each station to the unknowns `cells` and the operator `times`, and writes delays.csv.
heading: Station delays

params:
  delays:
    type: choice
    choices: [shots, receivers, both]
    optional: true
    excludes: reference
    help: Also find a delay at each station.
expose:
  delayed: [spread as delay_spread]

nodes:
  delayed: {use: forward.delays, if: $delays, at: $delays, survey: survey, data: data, model: cells, forward: times}
  found: {use: forward.found-delays, if: $delays, at: $delays, survey: survey, forward: times, solution: invert}
  write-delays: {use: io.write-table, if: $delays, table: found.delays, name: delays}
