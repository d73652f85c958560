# Reflectivity from a stacked section, with a Gaussian, Lp or Cauchy constraint.
#
#   tomoflow run reflectivity                                         an example that the flow makes itself
#   tomoflow run reflectivity --set section=line.sgy --set norm=l1    your section
flow: 1
help: Sparse or smooth reflectivity from a stacked section.

params:
  section: {type: path, optional: true, help: "SEG-Y, SU, RSF, .npy or text. Without it, an example is inverted."}
  norm: {type: node, family: norm, gives: norm, default: cauchy, help: "The constraint: gaussian, l1, lp or cauchy."}
  p: {type: number, min: 0.1, max: 2, optional: true, help: "The power of `lp`; 1.2 if unset."}
  interval: {type: number, unit: s, above: 0, optional: true, help: "The time between samples, in place of the file's."}
  transpose: {type: boolean, default: false, help: The columns of the text or .npy file are the traces.}
  skip_columns: {type: integer, min: 0, optional: true, help: "The fields before the samples in a row of text, if they are not detected."}
  wavelet: {type: path, optional: true, help: "A table of time and amplitude. By default, the wavelet comes from the spectrum."}
  frequency: {type: number, unit: Hz, above: 0, optional: true, excludes: [wavelet], help: The peak frequency of a Ricker wavelet to use.}
  phase: {type: choice, choices: [zero, minimum], default: zero, help: The phase of the wavelet from the spectrum.}
  wavelet_length: {type: number, unit: s, above: 0, optional: true, help: "Its length; by default, five periods."}
  noise: {type: number, above: 0, optional: true, help: "The noise's standard deviation. By default it is measured."}
  relative_noise: {type: number, above: 0, max: 1, optional: true, help: "The same as a share of the section's RMS: 0.1 is 10 %."}
  regulariser: {type: node, family: regularise, gives: regulariser, default: damping, help: What the norm measures.}
  misfit: {type: node, family: norm, gives: norm, default: least-squares, help: How residuals are measured.}
  weight_rule: {type: node, family: weight, gives: weight-rule, default: discrepancy, help: How the constraint's weight is chosen.}
  weight: {type: number, min: 0, optional: true, help: A fixed weight in place of the rule.}
  solver: {type: node, family: solve, gives: solver, default: lsqr, help: The linear solver.}
  optimiser: {type: node, family: solve, gives: solution, default: gauss-newton, help: The optimiser.}
  iterations: {type: integer, min: 0, optional: true, help: "The most iterations; 30 for Gauss-Newton."}
  title: {type: text, default: Reflectivity, help: The report's title.}

nodes:
  # The section: yours, or the example's.
  example: {flow: parts/reflectivity-example, unless: $section}
  read:
    use: io.section
    if: $section
    path: $section
    interval: $interval
    transpose: $transpose
    skip_columns: $skip_columns
  data: {use: reflectivity.observations, section: &section read or example.section, noise: $noise, relative_noise: $relative_noise}

  # The wavelet: yours, a Ricker wavelet, or one from the section's spectrum.
  pulse: {use: io.table, if: $wavelet, path: $wavelet}
  supplied: {use: wavelet.supplied, if: $wavelet, section: *section, pulse: pulse}
  ricker: {use: wavelet.ricker, if: $frequency, unless: $wavelet, section: *section, frequency: $frequency}
  estimated:
    use: wavelet.spectrum
    unless: [$wavelet, $frequency]
    section: *section
    phase: $phase
    length: $wavelet_length

  # The parts of the inversion. The Cauchy norm's corner is `threshold` times the reflectivity's RMS.
  samples: {use: model.reflectivity, section: *section, wavelet: &wavelet supplied or ricker or estimated}
  convolution: {use: forward.convolution, section: *section, wavelet: *wavelet}
  constraint: {use: $norm, p: $p, scale: 1, threshold: 0.3}
  penalty: {use: $regulariser, model: samples, norm: constraint}
  misfit: {use: $misfit}
  rule: {use: $weight_rule, unless: $weight, data: data}
  fixed: {use: weight.fixed, if: $weight, weight: $weight}
  linear: {use: $solver}
  invert:
    use: $optimiser
    data: data
    model: samples
    forward: convolution
    regularisers: [penalty]
    misfit: misfit
    weight: fixed or rule
    solver: linear
    iterations: $iterations
    length: 0  # For an optimiser that smooths: neighbouring samples are independent.

  # The results.
  result:
    use: reflectivity.result
    section: *section
    wavelet: *wavelet
    samples: samples
    convolution: convolution
    inverted: invert
  write: {use: io.write-array, array: result.reflectivity, name: reflectivity.npy}
  write-wavelet: {use: io.write-array, array: *wavelet, name: wavelet.npy}
  report:
    use: report.reflectivity
    title: $title
    section: *section
    wavelet: *wavelet
    amplitudes: data
    inverted: invert
    reflectivity: result.reflectivity
    residual: result.residual
    spectra: result.spectra
    truth: example.truth

outputs:
  reflectivity: result.reflectivity
  residual: result.residual
