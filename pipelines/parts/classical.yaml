# A method that does not apply gives no rows, and `classical.remarks` says why.
flow: 1
help: Intercept times, plus-minus and time-terms beside another method's answer, as classical.csv.
include: parts/picks

nodes:
  write-classical: {use: io.write-table, table: classical.interfaces, name: classical}
  classical:
    survey: survey
    data: data
    flow:
      expose:
        branches: [layers]
      inputs:
        survey: {type: survey}
        data: {type: observations}
      nodes:
        branches: {use: refractor.branches, survey: survey, observations: data, required: false}
        intercepts: {use: refractor.intercept-times, branches: branches, required: false}
        plus-minus: {use: refractor.plus-minus, branches: branches, required: false}
        terms: {use: refractor.time-terms, branches: branches}
        smooth: {use: regularise.tikhonov, model: terms.model}
        norm: {use: norm.cauchy}
        rule: {use: weight.cross-validation}
        linear: {use: solve.lsqr}
        invert:
          <<: &problem
            {data: terms.observations, model: terms.model, forward: terms.forward, regularisers: smooth,
             priors: terms.prior, misfit: norm, solver: linear}
          use: solve.gauss-newton
          weight: rule
          quiet: true
        errors: {<<: *problem, use: appraise.posterior, solution: invert, scale: misfit}
        results:
          {use: refractor.time-term-results, branches: branches, terms: terms.terms, solved_terms: invert,
           term_errors: errors}
        all: {use: refractor.compare, answers: [intercepts, plus-minus, results]}
      outputs: {interfaces: all.interfaces, velocities: all.velocities, remarks: all.remarks}
