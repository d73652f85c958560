# How far to trust an inversion. Each part runs only if it is asked for.
flow: 1
help: The appraisal of an inversion, as appraisal.csv and, for a velocity grid, as a chapter of its report.
heading: Appraisal

params:
  appraise: {type: boolean, default: false, help: Show resolution and uncertainty.}
  singular_values: {type: boolean, default: false, help: Show the singular values and the condition number.}
  kernels: {type: boolean, default: false, help: Show Backus-Gilbert kernels and their spread.}
  appraise_at: {help: "The points for point-spread functions and kernels, as in [{x: 20, depth: 5}]."}
  checkerboard: {type: boolean, default: false, help: Run a checkerboard test.}
  checkerboard_width:
    type: number
    unit: m
    above: 0
    optional: true
    help: "Of its squares. By default, from the extent of the rays."
  checkerboard_height:
    type: number
    unit: m
    above: 0
    optional: true
    help: "Of its squares. By default, from the extent of the rays."
  bootstrap:
    type: integer
    min: 2
    max: 1000
    optional: true
    help: "Invert this many resamplings of the picks, such as 20, and show their scatter."
  appraise_seed:
    type: integer
    min: 0
    optional: true
    help: "For the bootstrap and for stochastic estimates; 1 if unset."
  optimiser: {type: node, family: solve, gives: solution, default: gauss-newton, help: The optimiser.}
  iterations: {type: integer, min: 0, optional: true, help: The most iterations of each rerun.}
expose:
  point-spread: [points as appraise_at]
  kernels: [points as appraise_at]
refuse:
  - {if: $kernels, unless: velocity, reason: "kernels need a velocity grid; use `appraise` or `bootstrap`"}
  - {if: $checkerboard, unless: velocity, reason: "a checkerboard needs a velocity grid; use `appraise` or `bootstrap`"}

inputs:
  data: {type: observations, help: What was fitted.}
  model: {type: parameterisation, help: The unknowns.}
  forward: {type: map, help: The forward operator.}
  regularisers: {type: regulariser, list: true, optional: true, help: The penalties.}
  priors: {type: regulariser, list: true, optional: true, help: Those that the weight does not multiply.}
  misfit: {type: norm, optional: true, help: How residuals were measured.}
  solver: {type: solver, optional: true, help: "The optimiser's linear solver, for the reruns."}
  steps: {type: step-rule, optional: true, help: "Its step rule, for the reruns."}
  solution: {type: solution, help: The optimiser's answer.}
  survey: {type: survey, optional: true, help: The picks and their geometry.}
  velocity: {type: velocity, optional: true, help: "The result with its coverage, if it is a velocity grid."}
  predicted: {type: table, optional: true, help: The predicted picks.}

nodes:
  # The problem linearised at its solution.
  precise: {use: solve.lsqr, iterations: 10000, if: $appraise}
  posterior:
    <<: &inversion
      {data: data, model: model, forward: forward, regularisers: regularisers, priors: priors, misfit: misfit,
       solution: solution}
    use: appraise.posterior
    if: $appraise
    solver: precise
    seed: $appraise_seed
  point-spread:
    <<: *inversion
    use: appraise.point-spread
    if: [$appraise, velocity]
    solver: precise
    velocity: velocity
  singular: {<<: *inversion, use: appraise.singular-values, if: $singular_values, seed: $appraise_seed}
  averaging: {use: solve.lsqr, iterations: 10000, if: $kernels}
  kernels: {<<: *inversion, use: appraise.backus-gilbert, if: $kernels, solver: averaging, velocity: velocity}

  # The inversion again, on other data: from the solution, with the weight held.
  squares:
    if: $checkerboard
    each: {polarity: [normal, reversed]}
    width: $checkerboard_width
    height: $checkerboard_height
    velocity: velocity
    <<: &rerun {<<: *inversion, solver: solver, steps: steps, optimiser: $optimiser, iterations: $iterations}
    flow:
      params:
        polarity: {type: choice, choices: [normal, reversed]}
        width: {type: number, unit: m, optional: true}
        height: {type: number, unit: m, optional: true}
        <<: &rerun-params
          optimiser: {type: node, family: solve, gives: solution}
          iterations: {type: integer, optional: true}
      inputs:
        velocity: {}
        <<: &rerun-inputs
          data: {}
          model: {}
          forward: {}
          solution: {}
          regularisers: {list: true, optional: true}
          priors: {list: true, optional: true}
          misfit: {optional: true}
          solver: {optional: true}
          steps: {optional: true}
      nodes:
        altered:
          use: appraise.checkerboard
          data: data
          model: model
          forward: forward
          solution: solution
          velocity: velocity
          polarity: $polarity
          width: $width
          height: $height
        <<: &rerun-nodes
          restart: {use: appraise.restart, model: model, solution: solution, regularisers: regularisers}
          invert:
            use: $optimiser
            data: altered
            model: restart.model
            forward: forward
            regularisers: restart.regulariser
            priors: priors
            misfit: misfit
            solver: solver
            steps: steps
            iterations: $iterations
            # The chi² of altered data says nothing about the user's errors.
            quiet: true
      outputs: {solution: invert}
  recovery:
    use: appraise.recovery
    if: $checkerboard
    model: model
    velocity: velocity
    reruns: squares.solution
    width: $checkerboard_width
    height: $checkerboard_height
  rounds:
    <<: *rerun
    if: $bootstrap
    each: {round: {count: $bootstrap}}
    seed: $appraise_seed
    flow:
      params: {<<: *rerun-params, round: {type: integer}, seed: {type: integer, optional: true}}
      inputs: *rerun-inputs
      nodes:
        <<: *rerun-nodes
        altered: {use: appraise.resample, data: data, round: $round, seed: $seed}
      outputs: {solution: invert}
  scatter: {use: appraise.scatter, if: $bootstrap, model: model, reruns: rounds.solution}

  # The results.
  write-singular: {use: io.write-table, if: $singular_values, table: singular.values, name: singular-values}
  write-spread: {use: io.write-table, if: $kernels, table: kernels.averages, name: spread}
  write-posterior: {use: io.write-table, if: $appraise, unless: velocity, table: posterior.fields, name: appraisal}
  write-scatter: {use: io.write-table, if: $bootstrap, unless: velocity, table: scatter.fields, name: bootstrap}
  results:
    if: velocity
    any_field: posterior or kernels or recovery or scatter
    any_result: posterior or kernels or recovery or scatter or singular
    <<: &drawn {survey: survey, velocity: velocity, predicted: predicted}
    fields: [posterior, point-spread, kernels, recovery, scatter]
    facts: [posterior.facts, singular.facts, recovery.facts, scatter.facts]
    points: point-spread.points
    singular_values: singular.values
    averages: kernels.averages
    trade_off: kernels.trade_off
    flow:
      inputs:
        any_field: {optional: true}
        any_result: {optional: true}
        survey: {}
        velocity: {}
        predicted: {}
        fields: {optional: true, list: true}
        facts: {optional: true, list: true}
        points: {optional: true}
        singular_values: {optional: true}
        averages: {optional: true}
        trade_off: {optional: true}
      nodes:
        table: {use: appraise.table, if: any_field, velocity: velocity, fields: fields}
        write: {use: io.write-table, if: any_field, table: table, name: appraisal}
        report:
          <<: *drawn
          use: report.appraisal
          if: any_result
          chapter: true
          fields: fields
          facts: facts
          points: points
          singular_values: singular_values
          averages: averages
          trade_off: trade_off
      outputs: {chapter: report}

outputs:
  chapter: results.chapter
