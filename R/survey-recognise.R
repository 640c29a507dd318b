# What replicates' values show: whether they are factors or whole weights, and which scale they
# need. Attributes cannot say, since arithmetic keeps them and subsetting drops them.

# Factors this close are equal, which allows for a file with four decimals.
factor_tolerance <- 1e-3

# list(factors, ratios, fit): are they factors; the inspected rows as factors; and how near those
# come to averaging 1. `presumed` stands unless the other reading is clearly nearer.
read_replicates <- function(values, weight, presumed) {
  rows <- evenly_spaced(which(weight > 0))
  values <- values[rows, , drop = FALSE]
  weight <- weight[rows]
  ratios <- function(factors) if (factors) values else values / weight
  importance <- prop.table((weight / max(weight))^2)
  offset <- function(factors) sum(importance * (rowMeans(ratios(factors)) - 1)^2)
  factors <- if (offset(!presumed) < offset(presumed) / 2) !presumed else presumed
  # Chance puts about 1 / R of the replicates' squared deviations into their mean.
  squares <- sum(importance * rowMeans((ratios(factors) - 1)^2))
  allowed <- min(1, squares * (0.1 + 2 / ncol(values))) + factor_tolerance^2
  fit <- if (offset(factors) <= allowed) "good" else if (offset(factors) < 0.25) "poor" else "none"
  list(factors = factors, ratios = ratios(factors), fit = fit)
}

check_reading <- function(reading, arg) {
  remedy <- "Check that they are for the same records as {.arg weights}, in the same order and
             units."
  if (reading$fit == "none") {
    abort(
      "{.arg {arg}} are neither factors, which average 1 for each record, nor whole weights, which
       average its weight.", remedy
    )
  }
  if (reading$fit == "poor") {
    warn("off_centre",
      "{.arg {arg}} do not centre on {.arg weights}, so standard errors may be far too large.",
      remedy
    )
  }
}

# Less the records that every replicate leaves alone, such as certainty units.
varying_rows <- function(ratios) {
  ratios[rowSums(abs(ratios - 1) > factor_tolerance) > 0, , drop = FALSE]
}

# The type whose exact factors these are, or NULL.
recognised_type <- function(ratios) {
  ratios <- varying_rows(ratios)
  near <- function(x, value) abs(x - value) <= factor_tolerance
  step <- abs(ratios - 1)
  still <- near(step, 0)
  # Each unit is deleted once: wholly, with others making up for it, or by Kott's factors.
  once <- rowSums(ratios < 1 & !still) == 1
  wholly <- rowSums(near(ratios, 0)) == 1 & rowSums(still) == 0
  kott <- abs(rowSums(step^2) * replicate_scale("jackknife", ncol(ratios)) - 1) < 0.005
  fits <- c(
    brr = all(near(step, 1)),
    sdr = any(still) && all(still | near(step, sqrt(0.5))),
    jackknife = all(once & (wholly | kott))
  )
  if (nrow(ratios) > 0 && any(fits)) names(which.max(fits))
}

# In every replicate design, the right scale gives a record's factor a variance near 1.
check_replicate_scale <- function(ratios, scale) {
  ratios <- varying_rows(ratios)
  if (nrow(ratios) == 0) {
    return(warn("equal_replicates",
      "The replicates all equal {.arg weights}, so they show no sampling variance."
    ))
  }
  variance <- stats::median((ratios - 1)^2 %*% scale)
  # Rounding and calibration move that variance, and leave many distinct factors.
  distinct <- apply(round(ratios, 3), 1, function(row) length(unique(row)))
  slack <- if (all(distinct <= 3) && ncol(ratios) > 3) 1.15 else 2.5
  if (is.null(recognised_type(ratios)) && (variance > slack || variance < 1 / slack)) {
    abort(
      "The replicates' spread suggests a scale near {signif(mean(scale) / variance, 2)}, not
       {signif(mean(scale), 2)}, so standard errors would be {signif(sqrt(variance), 2)} times what
       they should be.",
      "Give the {.arg scale}, or the {.arg type} that sets it, from the survey's documentation."
    )
  }
}
