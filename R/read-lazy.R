#' Large data
#'
#' See `vignette("performance")` for time and memory, and [add_replicates()] for checkpoints and
#' clusters. Free memory is not checked: to get an error and not a crash, set [mem.maxVSize()].
#'
#' @section Counted rows:
#' With `frequency`, a row stands for that many identical records, as `GROUP BY` returns them. The
#' records are resampled, and [nobs()] and the effective sizes count them, but time and memory
#' follow the rows. Any `weights` are each record's own, and a row's records share its `cluster`. A
#' row with none is left out. `strata` without a `cluster` are refused. BIRDiE, [estimator_known()]
#' and replicate weights repeat the rows, and say so.
#'
#' Each row still counts once in messages about matching, and in what a formula or `subset` computes
#' from a whole column, such as `median(x)` or a spline's knots. A function in
#' [estimator_function()] must take the frequencies from its `weights`.
#'
#' @section Lazy tables:
#' Wherever records are analysed, `data` may be a table of dbplyr, from any DBI database, or a
#' dataset, table or query of arrow. Only the columns that the call names are fetched, into memory;
#' a function in the estimator gets them all. `subset` is applied afterwards, so to fetch fewer rows
#' use `dplyr::filter()`, or `dplyr::count()` with `frequency = "n"`.
#'
#' **A seed gives the same intervals only if the rows come in the same order**, which a database
#' does not promise; the estimates do not depend on it. Use `dplyr::arrange()` on a unique key. That
#' also lets you match the rows of [predict()], [memberships()] or an error with the table's.
#' [add_replicates()] and checkpoints refuse rows whose order has changed.
#'
#' @section Replicates of large files:
#' Estimates are always computed in full. From 50,000 rows, replicates take short cuts that leave
#' standard errors within about 2% of those from full refits.
#'
#' * The searches for `shares`, for the correction for `sorting`, and for the models of
#'   [estimator_known()] start from the full fit and stop after a short step.
#' * A curved model takes one Newton step, if every subgroup has so many records. It is refitted
#'   instead if it has shared slopes, over 200 columns and levels, two-way clusters or under 100
#'   clusters, or a slope that few events carry.
#' * If no table is redrawn, the within and least-squares estimators deal the records or clusters at
#'   random into up to 4,096 bundles, within strata, and resample those. That adds 1% to 2% to the
#'   Monte Carlo error of a standard error. It does not serve subgroups that are corrected for
#'   `sorting`, given `shares`, `frequency`, or a regression that is refitted.
#'
#' @examples
#' rows <- aggregate(n ~ approved + surname + zip, transform(simulated_loans, n = 1), sum)
#' race <- race_bisg("surname", "zip")
#' nobs(disparity(approved ~ 1, rows, race, frequency = "n", replicates = 100, seed = 1))
#' @name large-data
NULL

is_lazy_table <- function(x) {
  inherits(x, c("tbl_lazy", "arrow_dplyr_query", "Dataset", "ArrowTabular"))
}

# A lazy table's columns that `...` mention, as a data frame whose attribute "columns" lists them
# all. Anything else is returned as it is.
fetched <- function(data, ...) {
  if (!is_lazy_table(data)) {
    return(data)
  }
  need_package("dplyr", "A lazy table")
  failed <- function(e) {
    abort("The records could not be fetched: {conditionMessage(e)}", "Check the connection.")
  }
  columns <- if (inherits(data, "tbl_lazy")) colnames(data) else names(data)
  mentioned <- mentioned_names(lapply(list(...), function(x) {
    if (inherits(x, "disparity")) whole_fit(unstandardized(x)) else x
  }))
  wanted <- if ("." %in% mentioned) columns else intersect(columns, mentioned)
  # Without a column there would be no rows to count.
  if (length(wanted) == 0) wanted <- columns[[1]]
  wanted <- union(dplyr::group_vars(data), wanted)
  select <- if (inherits(data, "tbl_lazy")) sorted_sql_columns else sorted_arrow_columns
  records <- tryCatch(dplyr::collect(select(data, wanted)), error = failed)
  structure(records[wanted], columns = columns)
}

# The terms of a query's own ORDER BY. A subquery's order, or a window's, does not order the rows.
sql_order <- function(query) {
  built <- suppressWarnings(dbplyr::sql_build(query))
  as.character(if (is.list(built)) unlist(built$order_by))
}

# Each gives a query for some columns that keeps its order, and so the keys of that.
sorted_sql_columns <- function(query, wanted) {
  order <- sql_order(query)
  is_key <- vapply(colnames(query), function(name) {
    quoted <- dbplyr::escape(dbplyr::ident(name), con = dbplyr::remote_con(query))
    any(grepl(as.character(quoted), order, fixed = TRUE))
  }, NA)
  kept <- colnames(query)[is_key | colnames(query) %in% wanted]
  narrow <- dplyr::select(query, dplyr::all_of(kept))
  if (identical(sql_order(narrow), order)) narrow else query
}

# arrow does not read a key that is not selected, and then sorts by nothing.
sorted_arrow_columns <- function(query, wanted) {
  query <- dplyr::select(query, dplyr::all_of(wanted))
  if (length(query$arrange_vars) > 0) {
    names(query$arrange_vars) <- paste0(".key", seq_along(query$arrange_vars))
    query$selected_columns <- c(query$selected_columns, query$arrange_vars)
  }
  query
}

# Every word in some settings that could be a column's name. A function may read any column, which
# "." stands for.
mentioned_names <- function(x) {
  if (inherits(x, "race_model")) {
    return(c(x[["columns"]], x[["geo"]], x[["surname"]], x$predictors$columns))
  }
  if (inherits(x, "disparity")) x <- specification_of(x)
  if (is.function(x)) {
    "."
  } else if (is.call(x)) {
    unlist(lapply(as.list(unclass(x))[-1], mentioned_names))
  } else if (is.list(x) && !is.data.frame(x) && !inherits(x, "family")) {
    unlist(lapply(unclass(unsealed(x)), mentioned_names), use.names = FALSE)
  } else if (is.name(x) || is.character(x)) {
    as.character(x)
  }
}

# For a result with a row for each record.
inform_about_order <- function(data) {
  is_query <- is_lazy_table(data) && !inherits(data, "ArrowTabular")
  order <- if (inherits(data, "tbl_lazy")) sql_order(data) else if (is_query) data[["arrange_vars"]]
  if (is_query && length(order) == 0) {
    inform("row_order",
      "The rows are in the order in which the table gave them, which may differ next time.",
      "To match them with its records, use {.fn dplyr::arrange} on a unique key."
    )
  }
}
