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
  fit <- check_fit(x, "x")
  print_fields(
    Disparity = paste0(deparse1(fit$formula), ", ", counted(fit$n, "record")),
    "Race model" = fit$race$label, Estimator = fit$estimator$label, Intervals = interval_label(fit)
  )
  for (comparison in lapply(c("means", "gaps"), as_comparison)) {
    if (offers(fit, comparison)) {
      writeLines(c("", comparison$title(fit)))
      print_estimates(as.data.frame(fit, what = comparison), fit, digits, rows)
    }
  }
  if (has_intervals(fit)) {
    sampling <- paste("sampling of", fit$resampled)
    writeLines("")
    print_fields(
      "Uncertainty included" = listed(c(sampling, fit$race$included)),
      "Not included" = listed(c(fit$race$excluded, "bias of the race model or the estimator"))
    )
    if (is.null(fit$variance$shapes) || isTRUE(fit$estimator$uncorrected)) {
      print_fields(
        Note = "this fit is from version 0.1.0, whose intervals fail for rare outcomes, small
                groups and some uses of BIRDiE; run disparity() again"
      )
    }
  }
  invisible(x)
}

has_intervals <- function(fit) fit$variance$kind != "none"

interval_label <- function(fit) {
  variance <- fit$variance
  if (!has_intervals(fit)) {
    return("none (point estimates only)")
  }
  origin <- variance$origin
  if (replicate_count(variance) > 0) {
    seed <- format(fit$seed, scientific = FALSE)
    origin <- c(origin, paste(counted(replicate_count(variance), "replicate"), "with seed", seed))
  }
  widened <- fit$interval == "centered" && allows_for_table(variance)
  paste0(
    100 * fit$level, "% ", fit$interval, if (widened) " and widened for table noise", ", from ",
    paste(origin, collapse = " and ")
  )
}

# The columns that tell a table's rows apart.
label_columns <- function(table, fit) {
  out <- table[c(if (has_several_outcomes(fit)) "outcome", names(fit$subgroups), "group")]
  if (!all(out$group %in% fit$groups)) names(out)[[ncol(out)]] <- tolower(fit$estimator$noun)
  out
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
  out <- label_columns(shown, fit)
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
