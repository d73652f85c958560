flow: 1
help: "Gives `wavelet`: the user's, a Ricker wavelet, or one from the spectrum of `section`."
heading: The wavelet

params:
  wavelet:
    type: path
    optional: true
    help: A table of time and amplitude. By default, the wavelet comes from the spectrum.
  frequency: {excludes: wavelet, help: The peak frequency of a Ricker wavelet to use.}
  phase: {help: The phase of the wavelet from the spectrum.}
expose:
  ricker: [frequency]
  estimated: [phase, length as wavelet_length]

inputs:
  section: {type: array}

nodes:
  pulse: {use: io.table, if: $wavelet, path: $wavelet}
  supplied: {use: wavelet.supplied, if: $wavelet, section: section, pulse: pulse}
  ricker: {use: wavelet.ricker, if: $frequency, unless: $wavelet, section: section}
  estimated: {use: wavelet.spectrum, unless: [$wavelet, $frequency], section: section}
  wavelet: supplied or ricker or estimated
