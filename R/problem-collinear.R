# Controls that are nearly collinear, such as the powers of a year. Sums of their products lose
# what tells them apart, so each is replaced by what the ones before it leave of it. That changes
# no adjusted mean, and the coefficients need not be exact, so some of the records serve.

# A column is nearly collinear if the others leave less of its length than this.
nearly_collinear <- 1e-4

# `values` is a list of columns, and `used` marks the rows that count, unless all do. Gives
# list(values, mixes), with each subgroup's `mix` as in src/core/statistic/coefficients.c.
told_apart <- function(values, records, used) {
  by_subgroup <- rows_by_subgroup(records, seq_len(records$n))
  mixes <- rep(list(list()), records$subgroups)
  for (subgroup in seq_along(by_subgroup)) {
    rows <- by_subgroup[[subgroup]]
    some <- evenly_spaced(if (is.null(used)) rows else rows[used[rows]])
    if (length(some) < 3) next
    x <- vapply(values, `[`, as.double(some), some)
    centre <- colMeans(x)
    mix <- residual_combinations(x - rep(centre, each = nrow(x)), sqrt(colSums(x^2)))
    is_mixed <- colSums(mix != 0) > 1
    if (any(is_mixed)) mixes[[subgroup]]$mix <- rbind(mix, -colSums(mix * centre) * is_mixed)
    # From the last, so that each is made of columns as they were.
    for (j in rev(which(is_mixed))) {
      term <- function(k) mix[k, j] * (values[[k]][rows] - centre[[k]])
      values[[j]][rows] <- Reduce(`+`, lapply(which(mix[, j] != 0), term))
    }
  }
  list(values, mixes)
}

# The identity matrix, but a nearly collinear column of the centred `x` has the combination that is
# its residual. A residual within the rounding of the `raw` columns' lengths is none.
residual_combinations <- function(x, raw) {
  lengths <- sqrt(colSums(x^2))
  out <- diag(ncol(x))
  if (qr(x, tol = nearly_collinear)$rank == qr(x, tol = 1e-14)$rank) {
    return(out)
  }
  kept <- integer()
  for (j in which(lengths > 0)) {
    earlier <- qr(x[, kept, drop = FALSE], tol = 0)
    combination <- replace(numeric(ncol(x)), c(kept, j), c(-qr.coef(earlier, x[, j]), 1))
    left <- sqrt(sum((x %*% combination)^2))
    if (left <= 1e-14 * sum(abs(combination) * raw)) next
    if (left < nearly_collinear * lengths[[j]]) out[, j] <- combination
    kept <- c(kept, j)
  }
  out
}
