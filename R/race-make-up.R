# The records' make-up, estimated from their names; see src/core/estimator/make-up.h.

# Misfit does not shrink with more records, so beyond so many they outweigh the prior no further.
most_make_up_records <- 1000

# Does a specification's `shares` ask for it, or leave it to an estimator that does?
estimates_shares <- function(settings) {
  unasked <- is.null(settings$shares) && is_within(settings) && inherits(settings$race, "race_bisg")
  unasked || identical(settings$shares, "estimate")
}

# Names do not tell these groups from the others.
has_no_own_names <- function(groups) {
  seq_along(groups) %in% match_groups(c("aian", "multiracial", "other"), groups)
}

# list(share, variance): each group's, and what estimating theta adds to the sampling variance of
# its log odds. `records` has any weights.
estimated_make_up <- function(model, source, records, cluster = NULL, misfit = TRUE) {
  if (!inherits(model, "race_bisg")) {
    abort(
      "{.code shares = \"estimate\"} needs the tables of {.fn race_bisg}.",
      "Give the {.arg shares} from a count or a survey."
    )
  }
  groups <- model$groups
  split <- white_split(model$tables$surname, groups)
  class_group <- c(seq_along(groups), split$white)
  held <- has_no_own_names(groups)[class_group]
  everyone <- replace(records, c("subgroups", "subgroup"), list(1L, NULL))
  total <- sum(records$weight %||% source$n)
  prior_weight <- max(typical_weights(everyone), misfit * total / most_make_up_records)
  fit <- .Call(C_fit_make_up, source, c(split, list(
    weight = records$weight, frequency = records[["frequency"]], cluster = cluster,
    clusters = max(0L, cluster), held = 1L * held, prior_weight = prior_weight
  )))
  merged <- 1 * outer(seq_along(groups), class_group, `==`)
  share <- c(merged %*% utils::tail(fit$sums, length(held))) / total
  variance <- added_variances(fit, merged, !held, prior_weight) / (total * share * (1 - share))^2
  list(share = stats::setNames(share, groups), variance = finite_or(variance, 0))
}

# list(white, black, second_part); NULL for a table without both groups.
white_split <- function(surnames, groups) {
  at <- match_groups(c("white", "black"), groups)
  if (!anyNA(at) && length(groups) < limits$groups) {
    likelihood <- t(surnames$counts[, at, drop = FALSE]) / group_totals(surnames)[at]
    # A table of shares may leave people over, who have names that it does not list.
    likelihood <- cbind(likelihood, pmax(0, 1 - rowSums(likelihood)))
    parts <- likelihood[1, ] * likelihood[2, ] / colSums(likelihood * c(3, 1))
    part <- surnames[["second_part"]] %||% sum(parts, na.rm = TRUE)
    list(white = at[[1]], black = at[[2]], second_part = part)
  }
}

symmetric <- function(lower) lower + t(lower * lower.tri(lower))

# By the sandwich: the variance of each group's count, less what it has at a fixed theta, which
# replicates show.
added_variances <- function(fit, merged, free, prior_weight) {
  slope <- symmetric(fit$posterior_slope)
  information <- (symmetric(fit$prior_slope) - slope) * outer(free, free)
  through_theta <- merged %*% slope %*% solve(information + diag(prior_weight, length(free)))
  # A record's posteriors add up to 1, which centres its terms.
  is_posterior <- rep(0:1, each = length(free))
  means <- fit$sums / sum(fit$sums * is_posterior)
  centring <- diag(length(means)) - outer(means, is_posterior)
  squares <- centring %*% symmetric(fit$squares) %*% t(centring)
  variance <- function(map) rowSums(map %*% squares * map)
  pmax(0, variance(cbind(through_theta, merged)) - variance(cbind(0 * merged, merged)))
}
