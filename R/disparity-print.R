#' Print a disparity fit
#'
#' Shows the means and gaps, and names the sources of uncertainty that the
#' intervals include and those that they do not.
#'
#' @param x A fit from [disparity()].
#' @param digits Whole number of significant digits for the standard errors.
#' @param rows Whole number: the most rows to show in each table.
#' @param ... Not used.
#' @return `x`, invisibly.
#' @seealso [summary.disparity()] for diagnostics.
#' @examples
#' race <- race_bisg("surname", "zip", resample_names = FALSE)
#' print(disparity(approved ~ 1, simulated_loans, race, seed = 1), digits = 1)
#' @export
print.disparity <- function(x, digits = 2, rows = 36, ...) {
  means <- as.data.frame(x)
  print_fields(
    Disparity = paste0(deparse1(x$formula), ", ", counted(x$n, "record")),
    "Race model" = x$race$label, Estimator = x$estimator$label, Intervals = interval_label(x)
  )
  writeLines("\nMeans")
  print_estimates(means, x, digits, rows)
  writeLines(paste0("\nGaps to ", x$reference))
  print_estimates(as.data.frame(x, what = "gaps"), x, digits, rows)
  if (has_intervals(x)) {
    writeLines("")
    print_fields(
      "Uncertainty included" = listed(c(paste("sampling of", x$resampled), x$race$included)),
      "Not included" = listed(c(x$race$excluded, "bias of the race model or the estimator"))
    )
  }
  invisible(x)
}

has_intervals <- function(fit) !is.null(fit$replicates) || !is.null(fit$covariance)

interval_label <- function(fit) {
  if (!has_intervals(fit)) {
    return("none (point estimates only)")
  }
  if (fit$method == "sandwich") {
    return(paste0(100 * fit$level, "% normal, from the sandwich variance"))
  }
  if (is.null(fit$replicates)) {
    return(paste0(100 * fit$level, "% normal, from the replicate weights"))
  }
  paste0(
    100 * fit$level, "% ", fit$interval,
    if (fit$interval == "centered" && !is.null(fit$table_errors)) " and widened for table noise",
    ", from ", counted(nrow(fit$replicates$dual), "replicate"),
    " with seed ", format(fit$seed, scientific = FALSE)
  )
}

print_estimates <- function(table, fit, digits, rows) {
  shown <- utils::head(table, check_whole(rows, 1))
  # Each outcome gets the decimals that its smallest standard error needs.
  unit <- ifelse(is.na(shown$std.error), abs(shown$estimate) / 100, shown$std.error)
  unit[is.na(unit) | unit == 0] <- Inf
  unit <- stats::ave(unit, shown$outcome, FUN = min)
  decimals <- as.integer(pmin(12, pmax(0, check_whole(digits, 1, 15) - 1 - floor(log10(unit)))))
  number <- function(name) sprintf("%.*f", decimals, shown[[name]])
  limits <- function(suffix) {
    paste0("[", number(paste0("conf.low", suffix)), ", ", number(paste0("conf.high", suffix)), "]")
  }
  out <- shown[c(if (nrow(fit$outcomes) > 1) "outcome", names(fit$subgroups), "group")]
  out$estimate <- number("estimate")
  if (has_intervals(fit)) {
    out <- cbind(
      out,
      "s.e." = number("std.error"), "dual interval" = limits(""),
      "s.e." = number("std.error.single"), "single interval" = limits(".single")
    )
  }
  print(out, row.names = FALSE)
  if (nrow(table) > rows) {
    writeLines(paste("... and", counted(nrow(table) - rows, "more row"), "in as.data.frame()"))
  }
}
