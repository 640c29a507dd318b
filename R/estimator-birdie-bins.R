# BIRDiE for a numeric outcome that is not normal. The normal mixture would use a
# barely identified group to fit its tail, so the outcome is binned instead.

# Is it plain from the values alone, as for counts?
is_discrete <- function(values) {
  sizes <- .Call(C_distinct, evenly_spaced(values, 1e4))$size
  length(sizes) < 0.5 * sum(sizes) && max(sizes) > 0.2 * sum(sizes)
}

# Tests the skewness and kurtosis of the residuals' normal scores under the fitted
# mixture. Barely identified groups are left out of it, lest they have absorbed those.
fits_normal_mixture <- function(fit, model, probability, rows) {
  rows <- evenly_spaced(rows, 5e4)
  p <- probability[rows, , drop = FALSE]
  means <- t(matrix(fit$theta, ncol(p)))[model$run[rows], , drop = FALSE]
  inflation <- diag(solve(crossprod(p) + diag(1e-6, ncol(p)))) * colSums(p)
  weak <- inflation > 8 & colSums(p) < max(colSums(p))
  others <- p[, !weak, drop = FALSE] + 1e-12
  means[, weak] <- rowSums(others * means[, !weak, drop = FALSE]) / rowSums(others)
  distance <- (model$y[rows] - means) / exp(utils::tail(fit$parameters, 1))
  below <- rowSums(p * stats::pnorm(distance))
  scores <- c(scale(stats::qnorm(pmin(pmax(below, 1e-15), 1 - 1e-15))))
  n <- length(scores)
  skewed <- abs(mean(scores^3)) > 3.3 * sqrt(6 / n)
  !isTRUE(skewed || abs(mean(scores^4) - 3) > 4 * sqrt(24 / n))
}

# The lower ends of about `count` bins of equal size. A value that fills a bin by
# itself shares it with no other.
bin_starts <- function(values, count) {
  runs <- rle(sort(values))
  share <- runs$lengths / length(values)
  slot <- floor(count * (cumsum(share) - share / 2))
  heavy <- share >= 1 / count
  runs$values[c(TRUE, diff(slot) > 0 | heavy[-1] | heavy[-length(heavy)])]
}

# Halves the outermost bins while they hold much of the variance and enough records.
with_finer_tails <- function(starts, values) {
  squares <- function(x) sum((x - mean(x))^2)
  enough <- 0.02 * squares(values)
  tails <- list(top = values[values >= max(starts)], bottom = values[values < c(starts, Inf)[[2]]])
  for (side in names(tails)) {
    tail <- tails[[side]]
    while (length(tail) >= 80 && squares(tail) > enough) {
      above <- tail > min(stats::median(tail), max(tail[tail < max(tail)]))
      starts <- c(starts, min(tail[above]))
      tail <- tail[above == (side == "top")]
    }
  }
  sort(unique(starts))
}

bin_of <- function(values, starts) pmax(1L, findInterval(values, starts))

# The outcome as as_categories() would give it, with its raw values. More records
# get finer bins, since a difference within a bin is only partly recovered.
as_bins <- function(outcome, rows) {
  count <- min(100, max(4, round(length(rows)^(1 / 3))))
  starts <- with_finer_tails(bin_starts(outcome$value[rows], count), outcome$value[rows])
  code <- bin_of(outcome$value, starts)
  value <- (outcome$value - outcome$centre) / outcome$scale
  list(
    code = code, column = rep(1L, length(starts)), centre = outcome$centre, scale = outcome$scale,
    value = value, bin_mean = c(rowsum(value[rows], code[rows])) / tabulate(code[rows]),
    starts = starts
  )
}

# Bins take no regression, so covariates enter as cells: tenths of their prediction.
prediction_tenths <- function(outcome, part, rows) {
  x <- part$covariates
  fit <- stats::lm.fit(cbind(part$probability, x)[rows, , drop = FALSE], outcome$value[rows])
  prediction <- c(x %*% finite_or(utils::tail(fit$coefficients, ncol(x)), 0))
  bin_of(prediction, bin_starts(prediction[rows], 10))
}
