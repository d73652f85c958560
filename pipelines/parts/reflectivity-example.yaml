# The example of the `reflectivity` flow.
flow: 1
help: A noisy section made from sparse spikes and a Ricker wavelet of 30 Hz.
nodes:
  spikes: {use: reflectivity.synthetic, traces: 48, samples: 250, frequency: 30, noise: 0.1}
outputs:
  section: spikes.section
  truth: spikes.truth
