# What a user can get from the objects that tools/store-format.R saves.
stored_results <- function(x) {
  checkpoint <- withr::local_tempfile()
  saveRDS(x$checkpoint, checkpoint)
  bisg <- race_bisg("name", "geoid", surnames = x$surnames, areas = x$areas, draws = "joint")
  run <- function(race, ...) {
    as.data.frame(disparity(y ~ 1, x$records, race, "weighted", replicates = 12, ...))
  }
  results <- list(
    lapply(x[c("surnames", "areas", "sandwich")], as.data.frame),
    vcov(x$areas, "37001000100"),
    run(bisg, weights = x$weights, seed = 2),
    run(x$fits[[1]]$race, checkpoint = checkpoint),
    lapply(x$fits, function(fit) {
      list(
        summary(fit)[c("means", "gaps", "diagnostics")], predict(fit$race, x$records[1:3, ]),
        unless_refused(as.data.frame(add_replicates(fit, x$records, 5)))
      )
    }),
    birdie_cells(x$fits[[2]]), predict(x$area_model, "eblup"), sign_power(x$sign_test, 1)
  )
  c(
    results, if (!is.null(x$fits_in_parts)) stored_results_in_parts(x),
    if (!is.null(x$models)) stored_results_of_models(x)
  )
}

stored_results_of_models <- function(x) {
  others <- c("contrast", "adjusted_contrast", "sensitivity", "name_shares")
  list(
    models = lapply(c(x$models, x$stepped), as.data.frame, what = "gaps"),
    replicates = lapply(c(x$models, x$stepped), replicates),
    others = lapply(x[others], as.data.frame)
  )
}

stored_results_in_parts <- function(x) {
  resumed <- function(fit, saved) {
    checkpoint <- withr::local_tempfile()
    saveRDS(saved, checkpoint)
    unless_refused({
      replicates(update(fit, data = x$records, replicates = 12, checkpoint = checkpoint))
    })
  }
  fits <- x$fits_in_parts
  list(
    continued = lapply(fits, function(fit) {
      unless_refused(replicates(add_replicates(fit, x$records, 5)))
    }),
    resumed = Map(resumed, fits[names(x$checkpoints)], x$checkpoints),
    cells = birdie_cells(fits$birdie), model = birdie_model(fits$mixed),
    updated = unless_refused(birdie_probabilities(fits$birdie, x$records))
  )
}

unless_refused <- function(code) tryCatch(code, dualbootstrap_stored = function(e) "refused")
