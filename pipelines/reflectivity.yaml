# Reflectivity from a stacked section, with a Gaussian, Lp or Cauchy constraint.
#
#   tomoflow run reflectivity                                         an example that the flow makes itself
#   tomoflow run reflectivity --set section=line.sgy --set norm=l1    your section
flow: 1
help: Sparse or smooth reflectivity from a stacked section.
common: [section, norm, multichannel, wavelet, frequency, relative_noise]
include: [parts/wavelet, parts/inversion, parts/multichannel]

params:
  section: {type: path, optional: true, help: "SEG-Y, SU, RSF, .npy or text. Without it, an example is inverted."}
  norm: {type: node, family: norm, gives: norm, default: cauchy, help: "The constraint: gaussian, l1, lp or cauchy."}
expose:
  constraint: [p]
  read: [interval, transpose, skip_columns]
  data: [noise, relative_noise]
  report: [title]
defaults:
  regulariser: damping
  misfit: least-squares
  weight_rule: discrepancy
refuse:
  - if: {value: $optimiser, is: solve.vfsa}
    reason: annealing needs bounds, and reflectivity has none; choose another `optimiser`
  - if: {value: $regulariser, is: regularise.maximum-entropy}
    reason: &why entropy needs a positive model, and reflectivity has either sign; choose another penalty
  - {if: {value: $second_regulariser, is: regularise.maximum-entropy}, reason: *why}

rename: {smooth: penalty, norm: misfit}
override:
  penalty: {norm: constraint, forward: null, data: null}
  invert: {length: 0}  # For an optimiser that smooths: neighbouring samples are independent.

nodes:
  # The section: yours, or the example's.
  example: {flow: parts/reflectivity-example, unless: $section}
  read: {use: io.section, if: $section, path: $section}
  section: read or example.section
  data: {use: reflectivity.observations, section: section, continuity: continuity}

  # The Cauchy norm's corner is `threshold` times the reflectivity's RMS.
  samples: {use: model.reflectivity, section: section, wavelet: wavelet}
  convolution: {use: forward.convolution, section: section, wavelet: wavelet}
  constraint: {use: $norm, scale: 1, threshold: 0.3}
  unknowns: samples
  operator: convolution

  # The results.
  result:
    use: reflectivity.result
    section: section
    wavelet: wavelet
    samples: samples
    convolution: convolution
    inverted: invert
  write: {use: io.write-array, array: result.reflectivity, name: reflectivity.npy}
  write-wavelet: {use: io.write-array, array: wavelet, name: wavelet.npy}
  report:
    use: report.reflectivity
    section: section
    wavelet: wavelet
    amplitudes: data
    inverted: invert
    reflectivity: result.reflectivity
    residual: result.residual
    spectra: result.spectra
    truth: example.truth

outputs:
  reflectivity: result.reflectivity
  residual: result.residual
