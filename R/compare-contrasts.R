# A weighted sum of another comparison over subgroups, on that comparison's scale. A row's heavy
# terms are its inputs, and lend it their score limits. Any others are so many that their sum is
# near normal. It becomes one more statistic, so that 40 dealers cost little more than two.

most_heavy_terms <- 8

# `weights` has a vector for each heavy term, and `range` its `low` and `high`, with an element for
# each row. A term has `width` inputs, and the last input is the sum of the light terms.
compare_contrast <- function(inner, weights, range, width, names) {
  scale <- inner$scale
  heavy <- function(...) split(unname(utils::head(list(...), -1)), gl(length(weights), width))
  linked <- function(own) scale$linkfun(do.call(inner$value, own))
  weighted <- function(x, weight) {
    weight <- rep(weight, each = length(x) / length(weight))
    replace(x * weight, which(weight == 0), 0)
  }
  value <- function(...) {
    terms <- Map(weighted, lapply(heavy(...), linked), weights)
    scale$linkinv(Reduce(`+`, terms, ...elt(...length())))
  }
  slopes <- function(...) {
    outer <- scale$mu.eta(scale$linkfun(value(...)))
    of_term <- function(own, weight) {
      chain <- outer / scale$mu.eta(linked(own))
      lapply(do.call(inner$slopes, own), function(slope) weighted(slope * chain, weight))
    }
    c(do.call(c, unname(Map(of_term, heavy(...), weights))), list(outer))
  }
  new_comparison(
    NULL, value, function(fit) names$title, function(fit) names$axis, slopes,
    range = function(...) range, scale = scale$name, null = scale$linkinv(0),
    unit = if (isTRUE(inner$unit %in% c("mean", "difference"))) "difference",
    for_rows = function(at) {
      compare_contrast(inner, lapply(weights, `[`, at), lapply(range, `[`, at), width, names)
    }
  )
}

# list(fit, inputs, weights, range) for `terms`, each of which adds its `weight` times row `from` of
# the view to row `to` of the contrast. The fit has gained the sums of the light terms.
bound_contrast <- function(view, fit, terms) {
  terms <- terms[order(terms$to, -abs(terms$weight), na.last = FALSE), ]
  place <- data.table::rowid(terms$to)
  first <- terms[place == 1, ]
  few <- tabulate(terms$to)[terms$to] <= most_heavy_terms
  large <- place <= most_heavy_terms & abs(terms$weight) > abs(first$weight[terms$to]) / 8
  heavy <- few | place == 1 | large %in% TRUE
  columns <- lapply(seq_len(max(place[heavy])), function(j) {
    own <- terms[heavy & place == j, ]
    from <- replace(first$from, own$to, own$from)
    weight <- replace(numeric(nrow(first)), own$to, own$weight)
    list(inputs = lapply(view$inputs, `[`, from), weight = weight)
  })
  light <- rbind(terms[!heavy, ], replace(first, "weight", 0))
  remainders <- nrow(fit$statistics) + first$to
  list(
    fit = with_remainders(fit, view, light, first$from), weights = lapply(columns, `[[`, "weight"),
    inputs = unname(c(do.call(c, lapply(columns, `[[`, "inputs")), list(remainders))),
    range = contrast_range(view, terms)
  )
}

contrast_range <- function(view, terms) {
  scale <- view$comparison$scale
  ends <- lapply(view[c("low", "high")], function(end) {
    terms$weight * scale$linkfun(rep_len(end, length(view$estimate)))[terms$from]
  })
  total <- function(f) scale$linkinv(summed_terms(do.call(f, unname(ends)), terms))
  list(low = total(pmin), high = total(pmax))
}

# The sums of some terms, by the delta method, as statistics that are labelled `like` some rows.
with_remainders <- function(fit, view, terms, like) {
  scaled <- on_interval_scale(view)
  value <- replace(terms$weight * scaled$estimate[terms$from], terms$weight == 0, 0)
  estimate <- summed_terms(value, terms)
  map <- do.call(rbind, unname(Map(function(at, slope) {
    data.frame(from = at[terms$from], to = terms$to, weight = terms$weight * slope[terms$from])
  }, scaled$inputs, scaled$slopes)))
  rows <- view$inputs[[1]][like]
  own <- fit$statistics[rows, ]
  added <- new_statistics(
    estimate, own$outcome, own$subgroup, NA_character_, part = "remainder", number = own$number
  )
  fit$variance <- combined_variance(fit$variance, map, fit$statistics$estimate, estimate, TRUE)
  fit$statistics <- rbind(fit$statistics, added)
  if (!is.null(fit$variance$basis)) {
    basis <- fit$variance$basis[rows, ]
    basis[names(unknown_outcomes(added))] <- unknown_outcomes(added)
    basis[c("square", "total_square", "own", "correction")] <- 1
    basis$df <- pmax(basis$df, stats::median(fit$variance$basis$df, na.rm = TRUE), na.rm = TRUE)
    fit$variance$basis <- rbind(fit$variance$basis, replace(basis, "lone", FALSE))
  }
  fit
}
