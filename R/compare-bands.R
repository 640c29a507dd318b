# Some of a fit's subgroup variables, and a standard population's weights for their values.

check_over <- function(over, fit) {
  names <- names(fit$subgroups)
  if (length(names) == 0) {
    abort(
      "{.arg fit} has no subgroups.", "Put them on the right of its formula, as in {.code y ~ age}."
    )
  }
  if (is_one_sided(over)) over <- term_names(operands(over[[2]], c("+", "*", ":", "(")))
  if (!is.character(over) || length(over) == 0 || !all(over %in% names)) {
    wrong <- if (is.character(over)) setdiff(over, names)[1] else over
    abort(
      "{.arg over} must name some of the subgroup variables {.val {names}}, not {describe(wrong)}."
    )
  }
  unique(over)
}

# list(index, table, names): each subgroup's combination of some `columns`, and those that occur.
subgroup_levels <- function(columns) {
  cells <- cell_index(columns, nrow(columns))
  table <- `rownames<-`(columns[cells$first, , drop = FALSE], NULL)
  list(index = cells$index, table = table, names = subgroup_names(table))
}

# A weight for each band.
standard_weights <- function(standard, bands) {
  over <- names(bands$table)
  if (!is.data.frame(standard) || !all(c(over, "weight") %in% names(standard))) {
    abort("{.arg standard} must be a data frame with the columns {.val {c(over, 'weight')}}.")
  }
  weight <- plain_vector(standard$weight)
  if (!is.numeric(weight)) abort("The weight in {.arg standard} must be a number. Convert it.")
  check_finite(weight, "The weight in `standard`", "Give each band zero or more.", low = 0)
  key <- function(table) {
    columns <- lapply(as.list(table)[over], value_text)
    do.call(paste, c(unname(columns), sep = ":"))
  }
  listed <- key(standard)
  if (anyDuplicated(listed)) {
    abort(
      "{.arg standard} has the band {.val {listed[anyDuplicated(listed)]}} twice.",
      "Add up its rows, or put the variable that tells them apart in {.arg over}."
    )
  }
  at <- match(key(bands$table), listed)
  if (anyNA(at)) {
    abort(
      "{.arg standard} lacks the band{?s} {.val {bands$names[is.na(at)]}}.",
      "Add a row for each, spelt as in the records. A weight of 0 leaves a band out."
    )
  }
  unused <- listed[-at][weight[-at] > 0]
  if (length(unused) > 0) {
    inform("unused_band",
      "No record is in the band{?s} {.val {unused}} of {.arg standard}, so the rest are rescaled."
    )
  }
  as.double(weight[at])
}

# Outcomes x bands, with rows that add up to 1.
band_weights <- function(fit, bands, standard) {
  statistics <- fit$statistics
  rows <- mean_rows(statistics)
  outcome <- factor(statistics$outcome[rows], unique(statistics$outcome[rows]))
  band <- bands$index[statistics$subgroup[rows]]
  part <- intersect(c("time", "everyone"), statistics$part)[1]
  if (is.na(part) && is.null(standard)) {
    abort("This {.arg fit} does not hold its records' mix. Give a {.arg standard}.")
  }
  # Without that mix, each mean that is known counts once.
  size <- statistics$estimate[if (is.na(part)) rows else part_rows(statistics, part, rows)]
  size <- if (is.na(part)) 1 * !is.na(size) else finite_or(size, 0)
  size <- tapply(size, list(outcome, band), sum, default = 0)
  weights <- if (is.null(standard)) size else (size > 0) * rep(standard, each = nrow(size))
  for (name in rownames(size)) {
    empty <- bands$names[size[name, ] == 0 & (standard %||% 1) > 0]
    if (sum(weights[name, ]) == 0) {
      abort("{.arg standard} has no weight in any band that has {.val {name}}. Give it some.")
    }
    if (length(empty) > 0) {
      inform("omitted_band",
        "Nobody in {.val {empty}} has {.val {name}}, so those bands are left out for it."
      )
    }
  }
  proportions(weights, 1)
}

# Warns of the bands that leave a standardized mean NA, or where it rests on under one member.
warn_about_empty_bands <- function(fit, map, bands, kept, weights) {
  terms <- comparison_view(fit, "means")$terms
  used <- map$from[map$part == "mean"]
  undefined <- is.na(fit$statistics$estimate[used])
  lacking <- which(table(kept$index, bands$index) == 0, arr.ind = TRUE)
  lacking <- lacking[colSums(weights)[lacking[, 2]] > 0, , drop = FALSE]
  found <- list(
    "These have no members, so their standardized means are NA" = c(
      terms[used][undefined], paste(kept$names[lacking[, 1]], bands$names[lacking[, 2]], sep = ":")
    ),
    "These have under one expected member, so their standardized means are rough" =
      terms[used][which(!undefined & fit$support$count[used] < 1 - 1e-9)]
  )
  for (text in names(Filter(length, found))) {
    warn("empty_band",
      "{text}: {some_terms(list(terms = found[[text]]), TRUE)}.",
      "Merge bands or groups, or give a band no weight in `standard`.", terms = found[[text]]
    )
  }
}
