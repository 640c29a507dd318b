# How the records were sampled, and so how they are resampled.

has_replicate_weights <- function(settings) inherits(settings$weights, "replicate_weights")

# The `weights`, or those of `data` that are a survey design.
design_weights <- function(weights, data) {
  designs <- c("survey.design", "twophase", "twophase2")
  if (inherits(data, designs) || inherits(weights, designs)) {
    abort(
      "A survey design must have replicate weights.",
      "Give {.code survey::as.svrepdesign(design)} as {.arg data}; or give its data frame, with
       {.arg weights}, {.arg cluster} and {.arg strata}."
    )
  }
  if (inherits(data, "svyrep.design")) {
    if (!is.null(weights)) {
      abort("{.arg data} is a survey design, which has its own {.arg weights}.")
    }
    weights <- data
  }
  if (inherits(weights, "svyrep.design")) from_svrepdesign(weights) else weights
}

check_design_settings <- function(settings) {
  if (has_replicate_weights(settings)) {
    check_stored(settings$weights, "replicate_weights", "weights")
    if (!is.null(settings$cluster) || !is.null(settings$strata)) {
      abort(
        "Replicate weights already carry the design's variance.",
        "Leave out {.arg cluster} and {.arg strata}."
      )
    }
  }
  if (!is.null(settings$frequency) && !is.null(settings$strata) && is.null(settings$cluster)) {
    abort(
      "Without a {.arg cluster}, {.arg strata} need a row for each record, not {.arg frequency}.",
      "Repeat the rows, as in {.code data[rep(seq_len(nrow(data)), data$n), ]}. Or leave out
       {.arg strata}, for intervals that are a little wider."
    )
  }
}

# Users of lm() give a column's bare name, which fails when `value` is first evaluated here.
quoted_column <- function(value, arg) {
  withCallingHandlers(value, simpleError = function(e) {
    abort(
      "{.arg {arg}} failed: {conditionMessage(e)}.",
      "Give a column's name in quotes, as in {.code {arg} = \"column\"}."
    )
  })
}

records_of <- function(data) {
  check_data(if (inherits(data, "svyrep.design")) data$variables else data, "data")
}

# list(design, weights) for some `rows` of the data, or NULL for all. Strata and replicate
# weights describe the whole sample, so a subset of those is resampled as a part of it.
sampled_rows <- function(settings, data, rows) {
  weights <- settings$weights
  if (has_replicate_weights(settings)) {
    design <- part_of_design(replicated_design(weights, data), rows)
    weights <- unsealed(weights)$weights
  } else if (!is.null(settings$strata)) {
    design <- part_of_design(resampling_design(data, settings$cluster, settings$strata), rows)
  } else {
    cluster <- computed_in_rows(settings$cluster, data, rows, "cluster")
    ways <- cluster_ways(settings$cluster)
    design <- in_rows(rows, resampling_design(take_rows(data, rows), cluster, NULL, ways = ways))
    # The sandwich has no small-sample factor of its own, except within strata.
    if (!can(variance_method(settings), "rescaling")) design$freedom$corrected <- 1
  }
  if (is_one_sided(weights) && !is.null(rows)) {
    weights <- evaluate_term(weights[[2]], data, environment(weights), "weights")
  }
  by_row <- is.numeric(weights) && !is.null(rows)
  if (by_row && length(weights) != nrow(data)) record_weights(weights, data)
  list(design = design, weights = if (by_row) plain_vector(weights)[rows] else weights)
}

part_of_design <- function(design, rows) {
  if (is.null(rows)) {
    return(design)
  }
  design$n <- length(rows)
  design[["unit"]] <- design[["unit"]][rows]
  design$ways <- if (!is.null(design$ways)) lapply(design$ways, part_of_design, rows)
  design$replicates <- design$replicates[rows, , drop = FALSE]
  if (!is.null(design$cluster)) design$cluster <- distinct(design$cluster[rows])$index
  design
}

# What a design's variance is worth: the `share` of its units that are degrees of
# freedom, the `most` that there can be, and the bias that it has already `corrected`.
design_freedom <- function(share = 1, most = Inf, corrected = 1) {
  list(share = share, most = most, corrected = corrected)
}

# Under `replicates` of the weights the records are held fixed. Those whose replicates
# move together are a cluster, and the replicates' rank bounds the degrees of freedom.
replicated_design <- function(x, data) {
  weight <- full_weights(x, data)
  whole <- replicate_matrix(settle_scale(x, data), data)
  pattern <- signif(c(whole %*% sqrt(1 + seq_len(ncol(whole)))) / weight, 9)
  some <- whole[evenly_spaced(seq_len(nrow(whole)), 2000), , drop = FALSE]
  df <- max(1, qr(some, tol = 1e-5)$rank - 1)
  list(
    held = TRUE, label = paste("records, by", ncol(whole), "replicate weights"),
    replicates = whole, cluster = distinct(pattern)$index,
    freedom = design_freedom(1, min(df, x[["df"]]), df / (df + 1)),
    is_df_stated = isTRUE(x[["df"]] < df)
  )
}
