flow: 1
help: Repeats the key line's inversion for the other lines and the blind tests, and writes the results.
heading: Results

expose:
  compare: [blind]
  report: [title]

nodes:
  result: {use: impedance.result, problem: problem, impedance_fit: invert, kind: kind}
  inverter:
    use: impedance.inverter
    problem: problem
    impedance_fit: invert
    dips_node: dips.again
    regulariser_nodes: [smooth.again, second.again]
    prior_nodes: [continuity.again, damping.again]
    optimiser_node: invert.again
    all_penalties: [penalties, priors]
  lines:
    <<: &inversion
      {volume: cut.volume, inverter: inverter, backgrounds: background.backgrounds, wavelet: scaled-wavelet, impedance: result}
    use: impedance.lines
  write: {use: io.write-lines, lines: lines, name: impedance}
  compare:
    <<: *inversion
    use: impedance.compare
    if: well-logs
    ties: tie.ties
    blind_backgrounds: background.blind_backgrounds
  wavelet-chapter:
    use: report.wavelet
    chapter: true
    section: section
    wavelet: scaled-wavelet
    estimate: tie.estimate
    tie_scores: tie.tie_scores
    tie_traces: tie.tie_traces
    pulse: example.pulse
  report:
    use: report.impedance
    section: section
    impedance: result
    unfitted: result.residual
    background: background
    fitted_samples: data
    impedance_fit: invert
    tie_scores: tie.tie_scores
    well_scores: compare.well_scores
    well_traces: compare.well_traces
    true_impedance: example.truth
    chapters: wavelet-chapter
