# What users may keep with saveRDS(). Each kind has
#   makers     the functions that errors point to
#   format     the version of its layout, by default 1. Each release's objects are
#              kept under tests/testthat/stored.
#   upgrade    a function from any earlier format to the present one, unless the new
#              format only allows more
#   fault      optional: a function that names a damaged element, or gives NULL
stored_kind <- function(class) {
  kind <- switch(class,
    area_model = list(makers = c("fay_herriot", "proportion_model")),
    disparity = list(makers = "disparity", format = 4L, upgrade = upgrade_fit, fault = fit_fault),
    disparity_checkpoint = list(makers = "disparity", format = 3L, upgrade = upgrade_checkpoint),
    disparity_contrast = list(
      makers = "disparity_contrast", format = 2L, upgrade = upgrade_contrast
    ),
    disparity_estimator = list(
      makers = paste0("estimator_", c("threshold", "ols", "within", "known", "birdie", "function")),
      format = 4L, upgrade = upgrade_estimator
    ),
    disparity_sensitivity = list(makers = "disparity_sensitivity"),
    geo_table = list(
      makers = c("geo_table", "read_geo_table"), format = 2L, upgrade = upgrade_geo_table,
      fault = geo_table_fault
    ),
    name_table = list(
      makers = c("name_table", "read_name_table"), format = 2L, fault = name_table_fault
    ),
    race_model = list(
      makers = paste0("race_", c("bisg", "logit", "forest", "learner", "fixed")), format = 3L,
      upgrade = upgrade_race
    ),
    replicate_weights = list(makers = c("replicate_weights", "two_phase_weights"), format = 2L),
    sign_test = list(makers = "sign_test")
  )
  utils::modifyList(list(format = 1L), kind)
}

stored_format <- function(class) stored_kind(class)$format

# Gives `x` back in the present format; callers must go on with the result.
check_stored <- function(x, class, arg) {
  kind <- stored_kind(class)
  if (!inherits(x, class) || !is.list(x) || !is_number(x[["format"]])) {
    abort("{.arg {arg}} must be made by {.or {.fn {kind$makers}}}, not be {describe(x)}.")
  }
  if (x$format > kind$format) {
    abort(
      "{.arg {arg}} was saved in format {x$format} by a newer dualbootstrap.",
      "Update the package to use it."
    )
  }
  if (x$format < kind$format && !is.null(kind$upgrade)) x <- kind$upgrade(x)
  damaged <- if (!is.null(kind$fault)) kind$fault(x)
  if (!is.null(damaged)) {
    abort_stored(
      "{.arg {arg}} is damaged: its element {.field {damaged}} is missing or does not fit.",
      "Make it again with {.or {.fn {kind$makers}}}, and do not edit its elements.",
      if (endsWith(class, "_table")) "To cut a table, use {.code x[rows, ]} or {.fn subset}."
    )
  }
  x
}

# The name of the first condition that fails, or NULL. Later ones are not
# evaluated, so each may rely on those before it.
first_fault <- function(...) {
  failed <- Find(function(i) !isTRUE(...elt(i)), seq_len(...length()))
  if (!is.null(failed)) ...names()[[failed]]
}

has_shape <- function(x, ...) is.numeric(x) && identical(as.double(dim(x)), as.double(c(...)))
