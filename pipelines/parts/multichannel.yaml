flow: 1
help: "Gives `priors`: a reflectivity that goes on from trace to trace along the dips, but may break at a fault."
heading: Neighbouring traces

params:
  multichannel: {type: boolean, default: false, help: Let neighbouring traces support each other along the dips.}
  continuity: {default: 100, help: "How strongly. Its inverse root is the usual change, over the RMS reflectivity."}
expose:
  continuity: [strength as continuity]

nodes:
  dips: {use: dips.plane-wave, if: $multichannel, section: section}
  faults: {use: norm.cauchy, if: $multichannel, scale: 1, threshold: 0.5}
  continuity: {use: dips.continuity, if: $multichannel, samples: unknowns, slopes: dips, norm: faults}
  priors: continuity
