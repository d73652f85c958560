# The wavelet of a stacked section: from a well tie, or from the section's own statistics.
#
#   tomoflow run wavelet                                                  an example that the flow makes itself
#   tomoflow run wavelet --set section=line.sgy --set wells=wells.csv     a well tie
#   tomoflow run wavelet --set section=line.sgy --set method=cumulant     with no well
flow: 1
help: The wavelet of a stacked section, from a well tie or from the section alone.
common: [section, wells, method, window, max_shift, wavelet_length]
include: parts/wells

params:
  method:
    type: choice
    choices: [well, generalised, kurtosis, cumulant]
    optional: true
    help: By default `well`, or `kurtosis` for a section with no wells.
  phase: {help: "The phase of the generalised wavelet: found by `kurtosis`, `zero`, or that of the `derivative`."}
expose:
  generalised: [phase, length as wavelet_length]
  guess: [length as wavelet_length]
  kurtosis: [length as wavelet_length]
  unaided: [length as wavelet_length]
  cumulants: [length as wavelet_length]
  matched: [length as wavelet_length]
  report: [title]
refuse:
  - if: [{value: $method, is: well}, $section]
    unless: $wells
    reason: a well tie needs `wells`, a table with the columns log, time_depth and trace

override:
  example: {unless: [$section, &statistical {value: $method, is: [generalised, kurtosis, cumulant]}]}
  section: cut.section or spikes.section
  cut: {unless: spikes}
  logs: {unless: spikes}
  tie: {unless: spikes, supplied: statistical}

nodes:
  spikes: {use: reflectivity.synthetic, if: *statistical, unless: $section, traces: 24, samples: 1500, phase: 40}
  stack: read or example.lines
  guess: {use: wavelet.spectrum, if: logs, unless: *statistical, section: section}

  # With no well, the reflectivity is taken to be white. Wells then give such a wavelet its size and sign.
  generalised: {use: wavelet.generalised, if: {value: $method, is: generalised}, section: section}
  kurtosis: {use: wavelet.kurtosis, if: {value: $method, is: kurtosis}, section: section}
  unaided: {use: wavelet.kurtosis, if: $section, unless: [$method, $wells], section: section}
  cumulants: {use: wavelet.cumulants, if: &cumulant {value: $method, is: cumulant}, section: section}
  linear: {use: solve.lsqr, if: *cumulant}
  invert:
    use: solve.gauss-newton
    if: *cumulant
    data: cumulants.cumulants
    model: cumulants.terms
    forward: cumulants.moments
    solver: linear
    linear_tolerance: 1e-6
    quiet: true
  matched: {use: wavelet.matched, if: *cumulant, section: section, cumulants: cumulants, matched: invert}
  statistical: generalised or kurtosis or unaided or matched
  wavelet: tie or statistical

  report:
    use: report.wavelet
    section: section
    wavelet: wavelet
    estimate: [statistical.estimate, tie.estimate]
    tie_scores: tie.tie_scores
    tie_traces: tie.tie_traces
    pulse: example.pulse or spikes.pulse

outputs:
  wavelet: wavelet
