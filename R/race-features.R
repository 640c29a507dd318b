#' Features for a trained race model
#'
#' The numeric features of Lu et al.: P(group | surname), P(first name | group) and P(area | group).
#' Names and codes are matched as in [race_bisg()]; a double name gets the mean of its listed parts.
#'
#' A name or code that is missing, or not in its table, is flagged and gets the mean. The paper
#' takes that over its records. Here it is over the table's people, so that a training set and the
#' records get the same values, whatever other rows they have.
#'
#' @param data Data frame of records.
#' @inheritParams race_bisg
#' @param first_name String: the column of first names, if any.
#' @param surnames,first_names Tables from [name_table()] or [read_name_table()].
#' @return A data frame with a row for each of `data`, and the columns `surname_<group>`, any
#'   `first_name_<group>`, `geo_<group>`, and for each of those a 0/1 flag such as `geo_missing`.
#' @inherit dualbootstrap-package references
#' @examples
#' race_features(head(simulated_loans), "surname", "zip")
#' @export
race_features <- function(data, surname, geo, first_name = NULL, surnames = census_surnames(),
                          areas = census_zctas(), first_names = NULL) {
  check_data(data, empty = TRUE)
  tables <- race_bisg(check_string(surname), check_string(geo), first_name, surnames, areas,
                      first_names)$tables
  place <- match_places(data, geo, areas)
  warn_about_level(place)
  values <- prop.table(areas$counts, 2)
  values[is.na(values)] <- 0
  list2DF(c(
    name_features(data, surname, "surname", tables$surname, 1),
    if (!is.null(first_name)) name_features(data, first_name, "first_name", tables$first_name, 2),
    feature_columns(
      "geo", values, rowSums(areas$counts),
      replace(place$node, place$node > nrow(values), NA)[place$index]
    )
  ))
}

# `margin` 1 gives P(group | name), and 2 gives P(name | group).
name_features <- function(data, column, arg, table, margin) {
  located <- locate_name_column(data, column, arg, table)
  if (margin == 1) need_sizes(table, "P(group | surname)")
  counts <- table$counts
  values <- if (margin == 1) prop.table(counts, 1) else t(t(counts) / group_totals(table))
  values[is.na(values)] <- 0
  owners <- located$parts$owner
  compounds <- sort(unique(owners))
  means <- rowsum(values[located$parts$row, , drop = FALSE], owners) / tabulate(owners)[compounds]
  row <- replace(located$row, name_kinds[located$kind] == "unlisted", NA)
  row[compounds] <- nrow(values) + seq_along(compounds)
  people <- c(rowSums(table$counts) * (table$name != other_names), numeric(length(compounds)))
  feature_columns(arg, rbind(values, means), people, row[located$index])
}

# The rows `row` of `values`; where that is NA, their mean over `people`.
feature_columns <- function(prefix, values, people, row) {
  values <- rbind(values, colSums(values * people) / sum(people))
  missing <- is.na(row)
  row[missing] <- nrow(values)
  columns <- lapply(seq_len(ncol(values)), function(k) unname(values[row, k]))
  names <- paste0(prefix, "_", c(colnames(values), "missing"))
  stats::setNames(c(columns, list(as.integer(missing))), names)
}
