flow: 1
help: Turns the joint solution into two models and what they give together, and writes them with a report.
heading: The results
include: parts/drawings

expose:
  results: [density]
  page: [title]

nodes:
  first-model: {use: model.select, model: whole, fields: first}
  velocity: {use: model.velocity, solution: invert, model: first-model, grid: model-grid, survey: survey}
  fit: {use: forward.predict, survey: survey, forward: alone.forward, velocity: velocity, observations: data}
  check-model: {use: check.model, survey: check-survey, velocity: fit.velocity, predicted: fit.predicted}

  second-model: {use: model.select, if: second-table, model: whole, fields: second}
  second-velocity:
    {use: model.velocity, if: second-table, solution: invert, model: second-model, grid: model-grid, survey: survey}
  second-fit:
    {use: forward.predict, if: second-table, survey: second-survey, forward: second-alone.forward,
     velocity: second-velocity, observations: second-data}
  second-check-model:
    {use: check.model, if: second-table, survey: second-check-survey, velocity: second-fit.velocity,
     predicted: second-fit.predicted}

  results:
    use: joint.results
    velocity: fit.velocity
    second_velocity: second-fit.velocity
    node_image: placed
    is_elastic: pair.is_elastic
    solution: invert
    <<: &fits
      predicted: [fit.predicted, second-fit.predicted]
      predicted_alone: [alone.predicted, second-alone.predicted]
  drawn: fit.velocity
  write-model: {use: io.write-velocity, velocity: fit.velocity, fields: results.joint_fields}
  write-times: {use: io.write-table, table: fit.predicted, name: predicted}
  write-second-model: {use: io.write-velocity, if: second-table, velocity: second-fit.velocity, name: second-velocity}
  write-second-times: {use: io.write-table, if: second-table, table: second-fit.predicted, name: second-predicted}

  report:
    {use: report.tomography, chapter: true, title: The first survey, survey: survey, observations: data,
     solution: results.solution, velocity: check-model, predicted: fit.predicted, rays: fit.rays, truth: example.truth}
  second-report:
    {use: report.tomography, if: second-table, chapter: true, title: The second survey, survey: second-survey,
     observations: second-data, solution: results.solution, velocity: second-check-model,
     predicted: second-fit.predicted, rays: second-fit.rays, truth: example.second_truth}
  page:
    <<: *fits
    use: report.joint
    surveys: [survey, second-survey]
    observations: [data, second-data]
    joint_models: [check-model, second-check-model]
    models_alone: [alone.velocity, second-alone.velocity]
    truths: [example.truth, example.second_truth]
    joint_fields: results.joint_fields
    chapters: [report, second-report]
