#' A table of names by group
#'
#' Holds how many people of each group have each surname or first name. P(name | group) is the count
#' over the group's total. If the table does not list everyone, include a row `ALL OTHER NAMES`: it
#' counts toward the totals, and serves for names that are not listed.
#'
#' Names are stored as [race_bisg()] matches them: in capitals, without accents, spaces or
#' punctuation. Rows that differ only in those ways are added up, with a message.
#'
#' @section Shares without counts:
#' Such a table is never resampled, and may be an excerpt.
#'
#' * **P(group | name)**, whose rows add up to 1 or 100, needs `totals`.
#' * **P(name | group)**, whose cells are small fractions, serves as it is for first and middle
#'   names, and for surnames with places. For anything else it needs `totals`. wru's group `other`
#'   serves for both `aian` and `multiracial`.
#'
#' @param x Data frame with a `name` column and a column of counts for each of
#'   two or more groups. Shares or percentages are multiplied by any column `count`. Or any layout
#'   that [read_name_table()] knows. For `print()` and `as.data.frame()`, a name table.
#' @param groups Character vector: the count columns, or some of a Census table's groups (for areas,
#'   also `"other"`). By default, all columns of numbers but `total`, `count`, `rank` and the like;
#'   any other that looks like a code, total, rank, share or margin is then refused.
#' @param source String: where the figures are from, for printouts.
#' @param vintage String: the period that they describe, for printouts.
#' @param totals Numeric vector, named by group: each group's size in the whole population that the
#'   table is of. It is for a table without counts, or without `ALL OTHER NAMES`.
#' @param ... Not used.
#' @return A `name_table`. `as.data.frame()` gives back the names and counts.
#' @seealso [read_name_table()] for files, [census_surnames()], [table-rows] to cut and join.
#' @examples
#' names <- c("Garcia", "Smith", "ALL OTHER NAMES")
#' name_table(data.frame(name = names, hispanic = c(90, 2, 400), other = c(10, 198, 3000)))
#' @export
name_table <- function(x, groups = NULL, source = "data frame", vintage = NULL, totals = NULL) {
  check_data(x)
  key <- key_column(x, name_columns, "A name table")
  counts <- name_counts(as_read_table(x), x, key, groups, count_matrix, totals)
  with_totals(build_name_table(x[[key]], counts, source, vintage), attr(counts, "shares"), totals)
}

name_columns <- c("name", "surname", "last_name", "lastname", "firstname", "first_name")

other_names <- "ALL OTHER NAMES"

build_name_table <- function(name, counts, source, vintage) {
  name <- check_text_length(as.character(plain_vector(name, labels = TRUE)), "The name")
  kept <- !is_total_row(name, counts)
  name <- name[kept]
  counts <- check_counts(counts[kept, , drop = FALSE], name)
  joined <- join_name(capital_name(name))
  if (anyNA(joined)) {
    abort_table(
      "The name is missing in {first_row(is.na(joined))}.",
      "If it is NA or NULL in a file, read the file with {.fn read_name_table}."
    )
  }
  check_unique(name, "name")
  if (anyDuplicated(joined)) {
    inform("spellings",
      "Added up {counted(sum(duplicated(joined)), 'row')} with another spelling of the same
       name, such as {.val {joined[anyDuplicated(joined)]}}."
    )
    counts <- rowsum(counts, joined, reorder = FALSE)
    rownames(counts) <- NULL
    joined <- unique(joined)
  }
  if (sum(counts) > limits$people) {
    abort_table("The name table counts more than the limit of {big(limits$people)} people.")
  }
  new_name_table(joined, counts, check_label(source), check_label(vintage))
}

# With an `uncertainty` of "none", only P(group | name) / P(group) is real. See R/table-shares.R.
new_name_table <- function(name, counts, source, vintage, uncertainty = "counts") {
  if (sum(counts) == 0) abort_table("The name table counts nobody: all its counts are zero.")
  table <- structure(class = "name_table", list(
    format = stored_format("name_table"), name = name, counts = counts, source = source,
    vintage = vintage, uncertainty = uncertainty
  ))
  check_stored(table, "name_table", "x")
}

has_counts <- function(table) table$uncertainty == "counts"

name_table_fault <- function(table) {
  first_fault(
    name = is.character(table$name),
    counts = has_shape(table$counts, length(table$name), length(colnames(table$counts))),
    counts = is.finite(sum(table$counts)) && min(table$counts) >= 0,
    name = !anyNA(table$name) && !anyDuplicated(table$name),
    # Names are matched as they are stored: in capitals, and without spaces.
    name = all(grep("[a-z '-]", table$name, useBytes = TRUE, value = TRUE) == other_names)
  )
}

#' @rdname name_table
#' @export
print.name_table <- function(x, ...) {
  check_dots(..., harmless = print_arguments)
  other <- other_names %in% x$name
  names <- counted(length(x$name) - other, "name")
  title <- paste(c("Name table:", names, if (other) c("and", other_names)), collapse = " ")
  fixed <- "none: it has no counts, and is held fixed"
  uncertainty <- if (has_counts(x)) "counts, which can be resampled" else fixed
  print_table(x, title, uncertainty, if (has_sizes(x)) group_totals(x))
}

#' @rdname name_table
#' @export
as.data.frame.name_table <- function(x, ...) {
  check_dots(..., harmless = frame_arguments)
  data.frame(name = x$name, x$counts, check.names = FALSE)
}
