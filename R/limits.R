# Every limit on size. ?dualbootstrap shows this list, and each is checked before the work
# that it guards.

limit_list <- list(
  groups = list(64L, "Groups"),
  replicates = list(1e6, "Bootstrap replicates, or draws of a sampler"),
  estimates = list(1e7, "Estimates in a fit: groups times subgroups times outcomes or levels"),
  stored_values = list(2.5e8, "Estimates times replicates, draws or replicate weights"),
  covariance = list(15000L, "Estimates in one `vcov()`"),
  sandwich = list(4000L, "Estimates under the sandwich"),
  cell_sums = list(1e8, "An estimator's `cells`, times groups, times groups plus outcomes"),
  controls = list(200L, "Columns that `controls` make"),
  control_products = list(2e7, "Subgroups times those columns, times those plus the outcomes"),
  multinomial_terms = list(1000L, "Levels of an outcome, times those columns plus the groups"),
  contrast_terms = list(1e7, "Estimates times subgroups, when each is compared with the rest"),
  terms = list(2000L, "Coefficients of any other regression"),
  term_values = list(1e9, "Rows times the columns that a formula makes"),
  birdie_terms = list(200L, "Terms of a BIRDiE regression"),
  birdie_parameters = list(5e7, "BIRDiE's cells times levels times groups"),
  mixed_size = list(1000L, "Levels times groups, or times terms, in BIRDiE's mixed model"),
  reporting_levels = list(20L, "Levels of an outcome, for `estimator_known()`"),
  sign_members = list(5000L, "Members of the target group of `sign_test()`"),
  factor_values = list(2^31 - 1, "Rows times replicates, for `replicate_factors()`"),
  table_replicates = list(1000L, "Replicates of a table, or of `replicate_factors()`"),
  people = list(2e9, "People in a name table, or records that `frequency` counts"),
  repeated_rows = list(1e8, "Those records, where each needs a row of its own"),
  text_bytes = list(1000L, "Bytes in a name or place code"),
  file_bytes = list(2^30, "Bytes in an unpacked file, unless `dualbootstrap.max_bytes` is set")
)

limits <- lapply(limit_list, `[[`, 1)

# `what` is a cli template for the subject of "... over the limit".
check_limit <- function(name, size, what, remedy, env = parent.frame()) {
  if (size > limits[[name]]) {
    verdict <- paste0(", over the limit of ", big(limits[[name]]), ".")
    abort_limit(paste0(what, verdict), remedy, env = env)
  }
}

limits_markdown <- function() {
  rows <- vapply(limit_list, function(x) paste("|", x[[2]], "|", big(x[[1]]), "|"), "")
  paste(c("| What | Limit |", "|---|---|", rows), collapse = "\n")
}

# `replicates` counts those that the fit will have in all.
check_fit_size <- function(settings, size, replicates) {
  fewer <- "Use fewer subgroups or outcome levels, and check that neither is an ID."
  check_limit("estimates", size, "The fit would have {big(size)} estimates", fewer)
  variance_method(settings)$size(size)
  if (has_replicate_weights(settings)) {
    replicates <- replicates + length(settings$weights$scale)
  }
  replicates <- max(replicates, if (settings$estimator$random) settings$estimator$control$draws)
  check_limit(
    "stored_values", replicates * as.double(size),
    "{big(replicates)} {.arg replicates} of {big(size)} estimates are
     {big(replicates * as.double(size))} stored values",
    c("Use fewer replicates.", fewer)
  )
}

check_control_size <- function(records, controls) {
  products <- as.double(records$subgroups) * controls * (controls + column_count(records))
  check_limit(
    "control_products", products,
    "{counted(controls, 'column')} of {.arg controls} in each of {big(records$subgroups)}
     subgroups need {big(products)} sums",
    "Use fewer of either."
  )
}
