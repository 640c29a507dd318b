# The records' make-up, estimated from pairs of them; see src/core/estimator/pairs.h.

# The most records that are paired: for `shares = "estimate"`, and for the check of every fit.
most_paired <- c(estimate = 2e5, check = 3e4)

# Each node's region: its county, or its ZIP code's first three digits, or else what its code begins
# with. Zero for a larger place that records fall back to.
node_regions <- function(model) {
  out <- integer()
  for (layer in area_layers(model)) {
    exact <- which(layer$nodes$kind == match("exact", node_kinds))
    widths <- c(zcta = 3, block = 5, "block group" = 5, tract = 5, county = 2, state = 0)
    width <- widths[layer$level]
    id <- layer$nodes$id[exact]
    region <- if (is.na(width)) {
      code_regions(id, model$priors$share[, length(out) + exact, drop = FALSE])
    } else {
      distinct(substr(id, 1, width))$index
    }
    out <- c(out, replace(integer(length(layer$nodes$id)), exact, region + max(0L, out)))
  }
  out
}

# Codes such as "C45-0022" name a region, if the areas in one still differ in their `shares`.
code_regions <- function(id, shares) {
  region <- distinct(sub("[-_ ./:].*", "", id))$index
  within <- t(shares) - (rowsum(t(shares), region) / tabulate(region))[region, , drop = FALSE]
  if (sum(within^2) > sum((shares - rowMeans(shares))^2) / 4) region else rep(1L, length(id))
}

# list(pairs, factor, error, change, denoised). `pairs` is for the C core, and `factor` is theta.
# Each group has the standard `error` of its logarithm, and the `change` that theta makes to its
# share. Noise in a table makes areas seem to differ more than their names do, which passes for
# selection: `denoised()` gives theta with the expected true shares. If the records cannot tell,
# there is only the `problem`, in words.
fit_pairs <- function(model, source, weight, purpose, cluster = NULL) {
  if (!isTRUE(source$has_areas)) {
    return(list(problem = "the race model has no areas"))
  }
  region <- node_regions(model)
  wanted <- list(
    region = region, regions = max(region), weight = weight, most = most_paired[[purpose]]
  )
  pairs <- .Call(C_pair_records, source, wanted)
  node <- source$node[pairs$record]
  own <- weight[pairs$record] %||% rep(1, length(node))
  areas <- if (length(node) > 0) sum(own)^2 / sum(rowsum(own, node, reorder = FALSE)^2) else 0
  if (areas < least_paired_areas) {
    return(list(problem = paste("the records lie in too few areas, in effect", round(areas))))
  }
  pairs$prior <- source$priors$share[, node, drop = FALSE] * pairs$traits
  some <- evenly_spaced(seq_along(node), 3000)
  posterior <- pairs$likelihood[, some] * pairs$prior[, some]
  share_with <- function(factor) {
    proportions(factor * c(posterior %*% (own[some] / colSums(posterior * factor))))
  }
  share <- share_with(1)
  free <- told_by_names(pairs$likelihood[, some], share) & seq_along(share) != which.max(share)
  pairs[c("region", "free", "unit")] <- list(region[node], 1 * free, 4 * (sum(own^2) / sum(own))^2)
  control <- list(n = source$n, weight = weight, tolerance = if (purpose == "check") 0.3 else 1e-17)
  fit <- .Call(C_fit_pairs, pairs, control)
  error <- ifelse(free, pair_errors(fit, pairs$unit, cluster[pairs$record]), Inf)
  if (!isTRUE(error[[which.max(share * free)]] < most_pair_error)) {
    return(list(problem = "the areas are too alike, or the records too few, to tell"))
  }
  pairs$start <- fit$factor
  denoised <- function() {
    if (is.null(source$recalibrate)) {
      return(fit$factor)
    }
    pairs$prior <- source$recalibrate(source)$priors$share[, node, drop = FALSE] * pairs$traits
    .Call(C_fit_pairs, pairs, control)$factor
  }
  change <- share_with(fit$factor) / share
  list(pairs = pairs, factor = fit$factor, error = error, change = change, denoised = denoised)
}

least_paired_areas <- 20

# Of the logarithm of the second largest group's theta.
most_pair_error <- 0.35

# Do names alone explain a twentieth of who is in each group?
told_by_names <- function(likelihood, share) {
  by_name <- likelihood * share / rep(colSums(likelihood * share), each = length(share))
  explained <- rowMeans((by_name - rowMeans(by_name))^2, na.rm = TRUE) / (share * (1 - share))
  (explained > 0.05) %in% TRUE
}

# By the sandwich. What the prior decides counts as uncertain too.
pair_errors <- function(fit, unit, cluster) {
  size <- length(fit$factor)
  information <- matrix(fit$information, size)
  information <- information + t(information * lower.tri(information)) + diag(unit, size)
  scores <- if (is.null(cluster)) fit$scores else t(rowsum(t(fit$scores), cluster))
  bread <- chol2inv(chol(information))
  sqrt(diag(bread %*% (tcrossprod(scores) + diag(unit^2, size)) %*% bread))
}

# For `shares = "estimate"`: list(source, raking).
estimated_shares <- function(model, source, weight) {
  fit <- fit_pairs(model, source, weight, "estimate")
  if (is.null(fit$problem) && any(abs(log(fit$denoised() / fit$factor)) > fit$error)) {
    fit$problem <- "noise in the area table would pass for selection; decennial counts have none"
  }
  if (!is.null(fit$problem)) {
    abort_model(
      "{.code shares = \"estimate\"} cannot be used: {fit$problem}.",
      "It compares the names in {.fn race_bisg}'s areas, and needs many that differ in make-up. Give
       the {.arg shares} from a count or a survey, or see {.fn disparity_sensitivity}."
    )
  }
  source$raked_by <- fit$factor
  list(source = source, raking = list(pairs = fit$pairs))
}

# Would a region's areas lose most of their differences without the table's noise? Then no allowance
# for it can be trusted. The largest group that is estimated decides.
is_mostly_noise <- function(source, pairs) {
  if (is.null(source$recalibrate)) {
    return(FALSE)
  }
  node <- source$node[pairs$record]
  group <- which.max(rowSums(pairs$prior) * pairs$free)
  spread <- function(priors) {
    share <- proportions(priors$share[, node, drop = FALSE], 2)[group, ]
    mean((share - stats::ave(share, pairs$region))^2)
  }
  spread(source$recalibrate(source)$priors) < 0.4 * spread(source$priors)
}

# Cautions if any group's share is far from the race model's, both in size and in standard errors.
# Gives whether it could tell.
check_make_up <- function(settings, problem) {
  if (!is.null(settings$shares) || can(settings$estimator, "any race model")) {
    return(FALSE)
  }
  source <- problem$source
  fit <- fit_pairs(settings$race, source, problem$records$weight, "check", problem$design$cluster)
  if (!is.null(fit$problem)) {
    return(FALSE)
  }
  least <- pmax(log(1.3), 3 * fit$error)
  found <- log(fit$factor)
  # The model of a table's noise accounts for about three quarters of it.
  denoised <- if (any(abs(found) > least)) found + (log(fit$denoised()) - found) * 4 / 3 else found
  far <- abs(found) > least & sign(found) * denoised > least
  if (!any(far)) {
    return(TRUE)
  }
  if (is_mostly_noise(source, fit$pairs)) {
    return(FALSE)
  }
  share <- overall_shares(problem)
  figures <- function(x) percent(x[far], 1L)
  shares <- paste0(
    source$groups[far], " ", figures(proportions(share * fit$change)), " (not ", figures(share), ")"
  )
  caution(
    "make_up", "These records seem to be no fair sample of their areas: their names put the shares
     at {toString(shares)}. Then the counts are wrong, and gaps are biased.",
    "Give the true `shares`, or use shares = \"estimate\"."
  )
  TRUE
}

# Each of the race model's groups' share of all the records.
overall_shares <- function(problem) {
  everyone <- list(n = problem$records$n, groups = problem$records$groups, subgroups = 1L)
  everyone[c("weight", "outcomes")] <- list(problem$records$weight, list())
  proportions(weighted_sums(everyone, problem$source)$mass)
}
