# A plan of the weights that a `contrast` puts on the levels of some subgroup variables. It has the
# contrasts' `names`, and `terms`: a function of the levels that one outcome and group has, whether
# each is `usable`, and their sizes. That gives each term's `contrast`, `level` and `weight`. A plan
# that is `pooled` leaves out levels that are not usable.
contrast_plan <- function(contrast, levels, sign) {
  if (length(levels$names) < 2) {
    abort("{.arg over} has one value, {.val {levels$names}}, so there is nothing to compare.")
  }
  if (!is.character(contrast)) {
    return(given_plan(contrast, levels$names))
  }
  kind <- check_choice(contrast, c("first", "previous", "rest", "trend"))
  if (kind == "rest") {
    return(rest_plan(levels$names, sign))
  }
  placed <- which(stats::complete.cases(levels$table))
  if (length(placed) < length(levels$names)) {
    inform("unordered",
      "Records without {.val {names(levels$table)}} have no place in order, and are left out."
    )
  }
  if (length(placed) < 2) abort("{.arg over} needs two values that are not missing.")
  if (kind == "trend") {
    return(trend_plan(levels$table))
  }
  places <- lapply(Map(time_order, levels$table, names(levels$table)), `[`, placed)
  placed <- placed[do.call(order, unname(places))]
  if (kind == "previous" && is.character(levels$table[[1]])) {
    inform("text_order",
      "Text is taken in this order: {.val {levels$names[placed]}}. For another, make it a factor."
    )
  }
  own <- placed[-1]
  base <- if (kind == "first") rep(placed[[1]], length(own)) else placed[-length(placed)]
  list(names = paste(levels$names[own], sign, levels$names[base]), terms = function(present, ...) {
    at <- which(own %in% present)
    weight <- rep(c(1, -1), each = length(at))
    list(contrast = c(at, at), level = c(own[at], base[at]), weight = weight)
  })
}

# Has the user put the levels in an order? factor() and ordered() only sort them.
has_own_order <- function(x) {
  is.factor(x) && is.unsorted(levels(x)) && !identical(levels(x), sorted_values(levels(x)))
}

# As read_time(), where only the order is needed.
ranked_time <- function(x, name) {
  if (!has_own_order(x)) read_time(x, name, function(time) rank(time, ties.method = "min"))
}

# Each value's place: in time if it is one, and otherwise as it is sorted.
time_order <- function(x, name) ranked_time(x, name)$value %||% combination_index(list(x))

rest_plan <- function(names, sign) {
  list(names = paste(names, sign, "rest"), pooled = TRUE, terms = function(present, usable, size) {
    weights <- matrix(size * usable, length(present), length(present))
    diag(weights) <- 0
    weights <- `diag<-`(-proportions(weights, 2), 1)
    list(contrast = present[col(weights)], level = present[row(weights)], weight = c(weights))
  })
}

# list(name, value): where each value lies on a trend's axis; NULL if it has no place there.
trend_axis <- function(x, name) {
  time <- if (is.ordered(x)) ranked_time(x, name) else read_time(x, name)
  # Ordered dates are a level apart, as any other ordered values are.
  if (is.ordered(x) && identical(time$unit, "day")) {
    list(name = "trend", value = match(time$value, sort(unique(time$value))))
  } else if (identical(time$unit, "day")) {
    list(name = "trend per year", value = time$value / 365.25)
  } else if (!is.null(time)) {
    list(name = sub(" per year", "", paste("trend per", time$unit)), value = time$value)
  } else if (is.numeric(x) || (is.ordered(x) && !is_missorted(x))) {
    list(name = "trend", value = as.double(x))
  }
}

# As when "wave 10" comes before "wave 2".
is_missorted <- function(x) {
  !has_own_order(x) && is.unsorted(stringi::stri_rank(as_utf8(levels(x)), numeric = TRUE))
}

trend_plan <- function(table) {
  axis <- if (ncol(table) == 1) trend_axis(table[[1]], names(table))
  if (is.null(axis)) {
    abort(
      "A trend needs one subgroup variable that is a number, a date, a period or a factor whose
       levels are in order, and {.val {names(table)}} is not.",
      "Convert it with {.fn as.numeric}, {.fn as.Date} or {.code ordered(x, levels = )} and fit
       again, or give weights."
    )
  }
  x <- axis$value
  list(names = axis$name, pooled = TRUE, terms = function(present, usable, ...) {
    used <- present[usable & is.finite(x[present])]
    if (length(used) < 2) used <- present[[1]]
    apart <- x[used] - mean(x[used])
    list(contrast = rep(1L, length(used)), level = used, weight = apart / sum(apart^2))
  })
}

given_plan <- function(contrast, levels) {
  remedy <- "Give a weight for each of {.val {levels}}, or name those that you give. A matrix has a
             row for each contrast."
  if (!is.numeric(contrast) || length(dim(contrast)) > 2 || !all(is.finite(contrast))) {
    abort("{.arg contrast} must be a string, or finite numbers, not {describe(contrast)}.", remedy)
  }
  weights <- if (is.matrix(contrast)) by_rows(contrast, levels) else t(c(contrast))
  given <- colnames(weights) %||% if (ncol(weights) == length(levels)) levels
  if (is.null(given)) {
    abort(
      "{.arg contrast} has {counted(ncol(weights), 'weight')} for {length(levels)} subgroups.",
      remedy
    )
  }
  wrong <- given[!given %in% levels | duplicated(given)]
  if (length(wrong) > 0) {
    abort("{.arg contrast} names {.val {wrong}} twice, or where there is no such subgroup.", remedy)
  }
  if (nrow(weights) == 0 || any(rowSums(weights != 0) == 0)) {
    abort("Each {.arg contrast} needs a weight that is not zero.", remedy)
  }
  names <- rownames(weights) %||% character(nrow(weights))
  out <- matrix(0, nrow(weights), length(levels), dimnames = list(NULL, levels))
  out[, match(given, levels)] <- weights
  names <- make.unique(ifelse(nzchar(names), names, contrast_names(out)))
  at <- which(out != 0)
  terms <- list(contrast = row(out)[at], level = col(out)[at], weight = out[at])
  list(names = names, terms = function(...) terms)
}

# One that adds and subtracts a few subgroups is named by them, as a difference in differences is.
contrast_names <- function(weights) {
  vapply(seq_len(nrow(weights)), function(row) {
    own <- sort(weights[row, weights[row, ] != 0], decreasing = TRUE)
    is_plain <- length(own) %in% 2:4 && all(abs(own) == 1)
    signed <- paste(ifelse(own > 0, "+", "-"), names(own), collapse = " ")
    if (is_plain) sub("^[+] ", "", signed) else paste("contrast", row)
  }, "")
}

# R's own contr.poly() and its kind have a column for each contrast.
by_rows <- function(weights, levels) {
  fits <- function(names, size) {
    if (is.null(names)) size == length(levels) else all(names %in% levels)
  }
  balanced <- function(sums) all(abs(sums) < 1e-8 * max(0, abs(weights)))
  by_names <- !is.null(rownames(weights)) && is.null(colnames(weights))
  by_sums <- is.null(dimnames(weights)) && balanced(colSums(weights)) && !balanced(rowSums(weights))
  is_turned <- by_names || by_sums || !fits(colnames(weights), ncol(weights))
  if (is_turned && fits(rownames(weights), nrow(weights))) t(weights) else weights
}
