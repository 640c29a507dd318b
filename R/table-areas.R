#' A table of areas by group
#'
#' Holds how many people of each group live in each area, and how uncertain those counts are.
#'
#' @section Uncertainty:
#' * **Counts alone** are treated as fixed.
#' * **Margins of error** make the counts independent. A 90% margin is 1.645 standard deviations.
#' * **Variance replicates** give the covariance of an area's shares, as in [sdr_vcov()]. A
#'   replicate whose total is not positive has no shares and adds nothing.
#'
#' A count of zero has no covariance with the others. Its share has the variance that its margin
#' implies, divided by the squared total of the area.
#'
#' @section Levels:
#' The level is recognised from the codes, after restoring lost leading zeros. Five-digit codes are
#' counties if all are county codes, and otherwise ZCTAs. Codes of any other form are matched as
#' they are (`"other"`). Rows for the places that a download's areas lie in are left out with a
#' message. For records that fall back, areas are added up to tracts, counties, states and a whole.
#'
#' @param x Data frame with `geoid`, a column of counts for each of two or more groups and,
#'   optionally, `moe_<group>` for each. Shares or percentages are multiplied by a column `total`.
#'   Or any layout that [read_geo_table()] knows. For the methods, an area table.
#' @param replicates Numeric array of successive-difference replicates of the counts: rows of `x` by
#'   groups by replicates. Name the groups' dimension, or keep the order of the columns in `x`.
#' @param level String: `"state"`, `"county"`, `"tract"`, `"block group"`, `"block"`, `"zcta"` or
#'   `"other"`. `NULL` recognises it from the codes.
#' @param other_race String: what to do with "some other race", which the surname table lacks.
#'   `"drop"` it, add it to `"multiracial"`, or `"spread"` it over the groups that are not
#'   Hispanic, in proportion or, if those are all zero, equally. A plain table's column `other`
#'   stays a group unless this is given.
#' @param table String: which of several tables to read, such as `"P4"`, `"cit"` or an NHGIS code.
#' @param moe_level Number: the confidence level of the margins of error. They are kept at 90%.
#' @inheritParams name_table
#' @param object An area table.
#' @param geoid String or number: the code of one area.
#' @return A `geo_table`, sorted by code. `as.data.frame()` gives back codes, counts and margins.
#'   `vcov()` gives the covariance of one area's shares; from margins alone, by the delta method.
#' @seealso [read_geo_table()] for files, [census_zctas()], [table-rows] for cutting and joining.
#' @examples
#' tract <- data.frame(geoid = "37119000100", hispanic = 300, other = 2700)
#' areas <- geo_table(cbind(tract, moe_hispanic = 120, moe_other = 310))
#' vcov(areas, "37119000100")
#' @export
geo_table <- function(x, replicates = NULL, groups = NULL, level = NULL, other_race = "drop",
                      source = "data frame", vintage = NULL, table = NULL, moe_level = 0.9) {
  check_data(x)
  options <- area_options(groups, if (!missing(other_race)) other_race, table, vintage, moe_level)
  parts <- area_parts(as_read_table(x), x, count_matrix, options)
  # A Census table's replicates are of its six groups, and a plain one's of its own columns.
  if (isTRUE(parts$census)) parts <- settled_parts(parts, options)
  if (!is.null(replicates)) parts$replicates <- check_replicates(replicates, parts, names(x))
  if (!isTRUE(parts$census)) parts <- settled_parts(parts, options)
  warn_about_few_replicates(build_geo_table(parts, level, source, vintage))
}

# A variance from R replicates has about R degrees of freedom, which no interval allows for.
warn_about_few_replicates <- function(table) {
  count <- dim(table$replicates)[3]
  if (isTRUE(count < 10)) {
    warn("few_replicates",
      "The area table has only {count} replicates, too few to measure its noise, so intervals may
       fall short.", "The Census Bureau's files have 80. Use more, or margins of error alone."
    )
  }
  table
}

check_replicates <- function(replicates, parts, columns) {
  size <- dim(replicates)
  groups <- colnames(parts$counts)
  if (!is.numeric(replicates) || length(size) != 3 || any(size[1:2] != dim(parts$counts))) {
    abort(
      "{.arg replicates} must be a numeric array of {nrow(parts$counts)} areas by
       {length(groups)} groups by replicates."
    )
  }
  named <- dimnames(replicates)[[2]] %||% intersect(group_names(columns), groups)
  order <- match(groups, group_names(named))
  if (anyNA(order)) abort_table("The groups of {.arg replicates} must be {.val {groups}}.")
  if (!all(is.finite(replicates))) {
    abort("{.arg replicates} has missing or infinite values in
           {first_row(rowSums(!is.finite(replicates)) > 0)}.")
  }
  array(as.double(replicates[, order, ]), size)
}

build_geo_table <- function(parts, level, source, vintage) {
  if (!is.null(level)) check_choice(level, c(names(level_widths), "other"))
  parts <- without_containers(with_whole_zctas(parts), level)
  codes <- table_codes(parts$geoid, level %||% parts$level)
  check_unique(codes$geoid, "area")
  check_counts(parts$counts, codes$geoid)
  if (!is.null(parts$moe)) check_counts(parts$moe, codes$geoid, "margin of error")
  if (sum(parts$counts) == 0) abort_table("The area table counts nobody: all its counts are zero.")
  draws <- dim(parts$replicates)[3]
  if (length(draws) == 1 && (draws < 2 || draws > limits$table_replicates)) {
    abort_table(
      "An area table takes from 2 to {big(limits$table_replicates)} replicates, not {draws}."
    )
  }
  order <- order(codes$geoid, method = "radix")
  replicates <- parts$replicates
  if (is.unsorted(order)) replicates <- replicates[order, , , drop = FALSE]
  new_geo_table(
    codes$geoid[order], codes$level, parts$counts[order, , drop = FALSE],
    parts$moe[order, , drop = FALSE], replicates, check_label(source), check_label(vintage)
  )
}

# The codes must be sorted.
new_geo_table <- function(geoid, level, counts, moe, replicates, source, vintage) {
  uncertainty <- if (length(replicates)) "replicates" else if (length(moe)) "margins" else "none"
  table <- list(
    format = stored_format("geo_table"), geoid = geoid, level = level, counts = counts, moe = moe,
    replicates = replicates, source = source, vintage = vintage, uncertainty = uncertainty
  )
  table$nodes <- table_nodes(table)
  table$digests <- table_digests(table)
  check_stored(structure(table, class = "geo_table"), "geo_table", "x")
}

# The nodes are made from these elements, so an edit to one would go unnoticed.
table_digests <- function(table) {
  sources <- c("geoid", "level", "counts", "moe", "replicates", "uncertainty")
  vapply(sources, function(name) .Call(C_digest, list(table[[name]])), 0)
}

geo_table_fault <- function(table) {
  shape <- c(length(table$geoid), length(colnames(table$counts)))
  replicates <- table$replicates
  first_fault(
    geoid = is.character(table$geoid),
    counts = has_shape(table$counts, shape),
    moe = is.null(table$moe) || has_shape(table$moe, shape),
    replicates = is.null(replicates) || has_shape(replicates, shape, dim(replicates)[3]),
    geoid = sum(table$nodes$kind == 1) == shape[[1]],
    counts = has_shape(table$nodes$share, shape[[2]], length(table$nodes$id))
  ) %||% do.call(first_fault, as.list(table_digests(table) == (table$digests %||% NA)))
}

#' @rdname geo_table
#' @export
print.geo_table <- function(x, ...) {
  check_dots(..., harmless = print_arguments)
  check_stored(x, "geo_table", "x")
  noun <- switch(x$level, zcta = "ZCTA", other = "area", x$level)
  areas <- counted(length(x$geoid), noun, sub("ys$", "ies", paste0(noun, "s")))
  print_table(x, paste("Area table:", areas), switch(x$uncertainty,
    none = "none; the counts are treated as fixed",
    margins = "margins of error",
    replicates = paste(dim(x$replicates)[[3]], "variance replicates")
  ))
}

#' @rdname geo_table
#' @export
as.data.frame.geo_table <- function(x, ...) {
  check_dots(..., harmless = frame_arguments)
  out <- data.frame(geoid = x$geoid, x$counts, check.names = FALSE)
  if (!is.null(x$moe)) out[paste0("moe_", colnames(x$counts))] <- as.data.frame(x$moe)
  out
}

#' @rdname geo_table
#' @export
vcov.geo_table <- function(object, geoid, ...) {
  check_dots(...)
  check_stored(object, "geo_table", "object")
  if (missing(geoid) || !is.atomic(geoid) || length(geoid) != 1) {
    abort("{.arg geoid} must be the code of one area, such as {.val {object$geoid[[1]]}}.")
  }
  node <- locate_places(plain_vector(geoid), object)$node
  if (node > length(object$geoid)) {
    abort("{.arg geoid} {describe(geoid)} is not in the table, whose codes look like
           {.val {object$geoid[[1]]}}.")
  }
  share <- object$nodes$share[, node]
  if (sum(share) == 0) abort_table("The area {describe(geoid)} counts nobody, so it has no shares.")
  k <- length(share)
  noise <- diag(if (is.null(object$nodes$sd)) numeric(k) else object$nodes$sd[, node])
  if (object$uncertainty == "replicates") {
    noise <- cbind(noise, matrix(object$nodes$factor[(node - 1) * k^2 + seq_len(k^2)], k))
  } else {
    noise <- (diag(k) - outer(share, share > 0)) %*% noise
  }
  structure(tcrossprod(noise), dimnames = rep(list(colnames(object$counts)), 2))
}

#' Successive-difference covariance
#'
#' The Census Bureau's formula for `R` variance replicates: `4 / R` times the sum of their outer
#' products about the published estimate, not their mean. A 90% margin is 1.645 standard errors.
#'
#' @param estimate Numeric vector of `K` published estimates.
#' @param replicates Numeric `K` by `R` matrix; a vector if `K` is 1.
#' @return A `K` by `K` covariance matrix. An estimate of zero has all-zero
#'   replicates and so no variance here; use its published margin.
#' @examples
#' lines <- read_vre(system.file("extdata", "simulated_B03002.csv.gz", package = "dualbootstrap"))
#' 1.645 * sqrt(diag(sdr_vcov(lines$estimate[1:4], lines$replicates[1:4, ])))
#' lines$moe[1:4]
#' @export
sdr_vcov <- function(estimate, replicates) {
  if (!is.numeric(estimate) || length(estimate) == 0) {
    abort("{.arg estimate} must be a numeric vector, not {describe(estimate)}.")
  }
  if (is.data.frame(replicates)) replicates <- as.matrix(replicates)
  if (is.null(dim(replicates)) && length(estimate) == 1) replicates <- rbind(replicates)
  shaped <- is.matrix(replicates) && nrow(replicates) == length(estimate) && ncol(replicates) > 0
  if (!is.numeric(replicates) || !shaped) {
    abort("{.arg replicates} must be a numeric matrix with a row for each of the
           {length(estimate)} estimate{?s} and a column for each replicate.")
  }
  check_finite(estimate, "`estimate`", "Correct or remove it.")
  check_finite(rowSums(replicates), "`replicates`", "Correct or remove it.")
  out <- 4 * tcrossprod(unname(replicates) - as.double(estimate)) / ncol(replicates)
  if (!is.null(names(estimate))) dimnames(out) <- list(names(estimate), names(estimate))
  out
}
