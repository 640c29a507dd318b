reference:
  - title: "Jobs: from records to a report"
    contents: [dualbootstrap-package, other-tools, disparity, disparity-methods, print.disparity,
               summary.disparity, plot.disparity, disparity_report, disparity_contrast,
               disparity_standardize, disparity_audit, disparity_sensitivity, update.disparity,
               add_replicates, large-data, replicate_weights, plan_study, simulated_loans]
  - title: "Jobs: tables of names and places"
    contents: [census_surnames, mortgage_first_names, acs_geo_table, read_geo_table, read_name_table,
               geo_table, name_table, table-rows, cached_files]
  - title: "Methods: imputing race"
    contents: [race_bisg, race_fixed, race_logit, race_forest, race_learner, race_features,
               predict.race_model, race_accuracy]
  - title: "Methods: estimators, models and intervals"
    contents: [estimator_within, estimator_known, estimator_birdie, estimator_threshold,
               estimator_function, memberships, impute_race, disparity-models, disparity-selection,
               disparity-intervals, disparity-privacy]
  - title: "Papers: their own tools"
    desc: A disparity needs none of these.
    contents: [papers, disparity_bracket, variance_inflation, birdie_cells, birdie_bias_bound,
               replicate_factors, two_phase_weights, read_vre, sdr_vcov, zero_bounds,
               zero_standard_error, proportion_bound, fay_herriot, sign_test, sign_power]

articles:
  - title: Jobs
    navbar: ~
    contents: [lending, health, audit, own-data]
  - title: Methods
    navbar: Methods
    contents: [estimators, trust, coverage, performance]
  - title: Papers
    navbar: Papers
    contents: [table-1, bisg, two-phase, zeros, sign-test]
