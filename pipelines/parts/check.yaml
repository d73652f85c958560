# Each check passes its input on. Give `check-model` to the report as its velocity.
flow: 1
help: Asks whether the picks, their positions and the model `fit` are physically possible.
include: parts/picks

override:
  data: {survey: check-survey}

nodes:
  check-survey: {use: check.survey, survey: survey}
  check-model: {use: check.model, survey: check-survey, velocity: fit.velocity, predicted: fit.predicted}
