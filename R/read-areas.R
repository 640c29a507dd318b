#' Read a table of areas
#'
#' Recognises three layouts:
#'
#' * A variance replicate file of table B03002 from the American Community
#'   Survey, which gives the full covariance of each area's shares.
#' * A download of B03002 from data.census.gov, which gives margins of error, or
#'   tidycensus output saved as a file.
#' * Plain: `geoid`, a column of counts for each group and, optionally,
#'   `moe_<group>`, as in [geo_table()]. Group names are put in lower case.
#'
#' From B03002, `white`, `black`, `aian` and `multiracial` are lines 3, 4, 5 and
#' 9, `api` is lines 6 and 7, and `hispanic` is line 12. Merged lines' margins
#' are root sums of squares that count only the largest margin among lines
#' estimated at zero. A controlled estimate has no margin.
#'
#' @inheritSection read_name_table Files
#' @param file Character vector: the path of a file, or of several with the same
#'   layout, such as one for each state.
#' @inheritParams geo_table
#' @inheritParams read_name_table
#' @return A [geo_table()].
#' @examples
#' # Simulated figures in the layout of a variance replicate file.
#' read_geo_table(system.file("extdata", "simulated_B03002.csv.gz", package = "dualbootstrap"))
#' @export
read_geo_table <- function(file, groups = NULL, level = NULL, other_race = "drop", vintage = NULL,
                           encoding = NULL, decimal = NULL) {
  check_choice(other_race, c("drop", "multiracial"))
  if (!is.character(file) || length(file) == 0) check_file(file)
  parts <- lapply(file, read_area_parts, file_groups(groups), other_race, encoding, decimal)
  parts <- combine_area_parts(parts, basename(file))
  build_geo_table(parts, level, toString(basename(file), 200), vintage %||% acs_vintage(file))
}

read_area_parts <- function(file, groups, other_race, encoding, decimal) {
  table <- read_delimited(
    file, geoid_columns, "An area table has a geoid column, then counts by group or table B03002.",
    encoding, decimal
  )
  what <- attr(table, "origin")$what
  key <- key_column(table, geoid_columns, what)
  if (length(replicate_columns(table)) > 0) {
    return(replicate_parts(table, other_race))
  }
  if (!is_acs_frame(table)) {
    return(plain_area_parts(table, key, groups, read_numbers))
  }
  labels <- tidy_header(table[[key]][[1]]) %in% c("geography", "id", "geographic_identifier")
  if (labels) table <- table_rows(table, -1)
  if (nrow(table) == 0) abort("{what} has a header but no rows. It may be truncated.")
  acs_frame_parts(table, key, other_race, acs_numbers, what)
}

# Stars, and the API's null, stand for the margin of a controlled estimate.
acs_numbers <- function(table, columns) {
  controlled <- c("*****" = 0, "NULL" = 0, "(X)" = 0, "NA" = 0)
  read_numbers(table, columns, controlled, grep("m$|^moe$", columns, value = TRUE))
}

# The period that the Bureau's file names state.
acs_vintage <- function(file) {
  found <- regmatches(basename(file), regexec("ACSDT([15])Y(20[0-9]{2})", basename(file)))
  periods <- vapply(found[lengths(found) == 3], function(x) acs_period(x[[3]], x[[2]]), "")
  if (length(periods) > 0) toString(unique(periods))
}

acs_period <- function(year, years = 5) {
  paste(unique(as.integer(year) - c(as.integer(years) - 1, 0)), collapse = "-")
}

combine_area_parts <- function(parts, files) {
  if (length(parts) == 1) {
    return(parts[[1]])
  }
  shape <- function(x) list(colnames(x$counts), is.null(x$moe), dim(x$replicates)[3])
  differs <- !vapply(parts, function(x) identical(shape(x), shape(parts[[1]])), NA)
  if (any(differs)) {
    abort(
      "{.val {files[differs][1]}} and {.val {files[1]}} differ in their groups or kind of
       uncertainty, so they cannot be combined."
    )
  }
  stack <- function(name) do.call(rbind, lapply(parts, `[[`, name))
  out <- list(
    geoid = unlist(lapply(parts, `[[`, "geoid")), counts = stack("counts"), moe = stack("moe"),
    level = parts[[1]]$level
  )
  size <- dim(parts[[1]]$replicates)
  if (!is.null(size)) {
    out$replicates <- array(0, c(nrow(out$counts), size[-1]))
    done <- 0
    for (part in parts) {
      out$replicates[done + seq_along(part$geoid), , ] <- part$replicates
      done <- done + length(part$geoid)
    }
  }
  out
}
