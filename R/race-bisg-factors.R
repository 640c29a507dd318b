# The factors that multiply a BISG model's prior: one to three names, and then any traits.

most_traits <- 5

name_labels <- c(surname = "Surnames", first_name = "First names", middle_name = "Middle names")

# By the argument that names the column.
name_tables <- function(columns, surnames, first_names, middle_names, groups) {
  given <- list(surnames = surnames, first_names = first_names, middle_names = middle_names)
  serving <- c(surname = "surnames", first_name = "first_names", middle_name = "middle_names")
  if (is.null(middle_names)) serving[["middle_name"]] <- "first_names"
  serving <- serving[names(serving) %in% names(columns)]
  unused <- setdiff(names(Filter(Negate(is.null), given)), serving)[1]
  if (!is.na(unused)) {
    column <- sub("s$", "", unused)
    abort("{.arg {unused}} is a table, and needs its column as {.arg {column}}. Give that too.")
  }
  if ("first_names" %in% serving) given$first_names <- first_names %||% mortgage_first_names()
  lapply(serving, function(arg) align_groups(given[[arg]], groups, arg))
}

# By column, each with a name table's `name`, `counts` and `uncertainty`.
trait_tables <- function(traits, groups) {
  is_list <- is.list(traits) && !is.data.frame(traits)
  if (!is_list || !has_names(traits) || anyDuplicated(names(traits))) {
    abort(
      "{.arg traits} must be a list with a table for each column, by name.",
      "For example, {.code list(sex = table)}."
    )
  }
  if (length(traits) > most_traits) abort("Give at most {most_traits} {.arg traits}.")
  what <- paste("The table of the trait", encodeString(names(traits), quote = "\""))
  Map(trait_table, traits, what, list(groups))
}

trait_table <- function(x, what, groups) {
  at <- match(tolower(c("level", groups)), tolower(names(x)))
  if (!is.data.frame(x) || anyNA(at)) {
    abort("{what} must be a data frame with the columns {.val {c('level', groups)}}.")
  }
  level <- level_text(x[[at[[1]]]])
  twice <- level[duplicated(level)]
  if (length(twice) > 0) abort("{what} has {.val {twice}} twice. Add up those rows.")
  counts <- lapply(as.list(x)[at[-1]], plain_vector)
  for (k in seq_along(groups)) {
    if (!is.numeric(counts[[k]])) abort("{what} must have numbers for {.val {groups[[k]]}}.")
    check_finite(counts[[k]], paste0(what, ": ", groups[[k]]), "Give each level a count.", low = 0)
    if (sum(counts[[k]]) == 0) abort("{what} has nobody in {.val {groups[[k]]}}. Give it counts.")
  }
  counts <- matrix(as.double(unlist(counts)), length(level), dimnames = list(NULL, groups))
  if (sum(counts) > limits$people) abort("{what} counts over {big(limits$people)} people.")
  list(name = level, counts = counts, uncertainty = trait_uncertainty(counts, what))
}

# Each group's shares of the levels serve as well as counts, but cannot be resampled.
trait_uncertainty <- function(counts, what) {
  adds_up <- function(sums) all(abs(sums - 1) < 0.02) || all(abs(sums - 100) < 2)
  if (all(counts == round(counts))) {
    if (ncol(counts) > 2 && nrow(counts) > 1 && adds_up(rowSums(counts))) {
      warn("trait_percentages",
        "{what} has rows that add up to 100, and was taken for counts.",
        "If they are percentages, multiply each row by its number of people."
      )
    }
    return("counts")
  }
  if (!adds_up(colSums(counts)) && adds_up(rowSums(counts))) {
    abort("{what} has each level's shares.", "Multiply each row by its number of people.")
  }
  if (adds_up(colSums(counts))) "none" else "counts"
}

level_text <- function(x) {
  text <- stringi::stri_trans_tolower(trim_spaces(value_text(x)), "en")
  replace(text, is.na(x) | !nzchar(text), NA)
}

# As locate_name_column() gives it. A level that the table lacks says nothing.
locate_trait <- function(data, column, table) {
  found <- distinct(column_with_labels(data, column, "traits"))
  values <- level_text(found$values)
  row <- match(values, replace(table$name, rowSums(table$counts) == 0, ""))
  kind <- name_kind(ifelse(!is.na(row), "exact", ifelse(is.na(values), "missing", "unlisted")))
  parts <- list(owner = integer(), row = integer())
  c(list(row = row, kind = kind, parts = parts, values = values), found[c("index", "size")])
}

# Only the Census Bureau's count of everyone has so many people.
is_full_count <- function(table) has_counts(table) && sum(group_totals(table)) > 2e8

# For each of the name `tables`. A full count has no sampling error, and is held where it `may` be.
resampled_names <- function(tables, resample_names, may = FALSE) {
  vapply(tables, function(table) resample_names %||% !(isTRUE(may) && is_full_count(table)), NA)
}

# The model as an estimator takes it. The paper's own redraws every table.
with_names_settled <- function(model, estimator) {
  if (!inherits(model, "race_bisg") || !is.null(model[["resample_names"]])) {
    return(model)
  }
  may <- !inherits(estimator, "estimator_weighted")
  sources <- lapply(list(model$holds_full_count, may), function(may) {
    factor_sources(model$tables, model$traits, resampled_names(model$tables, NULL, may))
  })
  for (name in c("included", "excluded")) {
    model[[name]] <- c(sources[[2]][[name]], setdiff(model[[name]], sources[[1]][[name]]))
  }
  replace(model, "holds_full_count", may)
}

# list(included, excluded): the factors' tables as sources of uncertainty.
factor_sources <- function(tables, traits, resampled) {
  names <- c("the surname table", "the first-name table", "the middle-name table")
  names <- names[match(names(tables), names(name_labels))]
  own <- !duplicated(tables) | names(tables) != "middle_name"
  counted <- vapply(c(tables[own], traits), has_counts, NA)
  is_name <- seq_along(counted) <= sum(own)
  names <- c(names[own], sprintf("the table of %s", names(traits)))
  redrawn <- counted & c(resampled[own], rep(TRUE, length(traits)))
  is_full <- !redrawn & vapply(c(tables[own], traits), is_full_count, NA)
  names[is_full] <- paste0(names[is_full], ", which is a full count")
  if (sum(is_name) > 1 && all(redrawn[is_name])) names[is_name] <- "the name tables"
  names[!counted] <- paste0(names[!counted], ", which has no counts and is fixed")
  list(included = unique(names[redrawn]), excluded = unique(names[!redrawn]))
}

# The records' factors, as from name_factor(), with the `stream` of their draws and whether to
# `resample` them. Middle names that share the first names' table share its draws too.
record_factors <- function(model, data) {
  tables <- c(model$tables, model$traits)
  full <- model[["full_name"]]
  parts <- if (!is.null(full)) split_full_names(data, full, model$tables)
  located <- c(
    Map(function(arg, table) {
      column <- bisg_columns(model, arg)
      if (identical(column, full)) {
        data <- structure(list2DF(stats::setNames(parts[arg], full)), parsed = TRUE)
      }
      locate_name_columns(data, column, arg, table)
    }, names(model$tables), model$tables),
    Map(function(...) locate_trait(data, ...), names(model$traits), model$traits)
  )
  is_name <- seq_along(tables) <= length(model$tables)
  used <- Map(used_rows, located, tables)
  stream <- seq_along(tables) - 1L
  if (sum(is_name) == 3 && identical(tables[[2]], tables[[3]])) {
    used[2:3] <- list(used[[2]] | used[[3]])
    stream[[3]] <- 1L
  }
  factors <- Map(name_factor, located, tables, used)
  resampled <- resampled_names(model$tables, model[["resample_names"]], model$holds_full_count)
  for (j in seq_along(factors)) {
    factors[[j]]$stream <- stream[[j]]
    factors[[j]]$resample <- has_counts(tables[[j]]) && (!is_name[[j]] || resampled[[j]])
    factors[[j]]$remarks <- if (is_name[[j]]) {
      placeholder_sentence(name_labels[[names(tables)[[j]]]], located[[j]], tables[[j]])
    } else {
      unknown_level_sentence(names(tables)[[j]], located[[j]])
    }
  }
  without_organizations(unname(factors), sum(is_name))
}

# If any of its names is an organization's, none of a record's factors says anything.
without_organizations <- function(factors, names) {
  organization <- name_kind("organization")
  found <- Filter(function(x) organization %in% x$kind, factors[seq_len(names)])
  rows <- unique(unlist(lapply(found, function(x) which(x$kind[x$index] == organization))))
  if (length(rows) == 0) {
    return(factors)
  }
  lapply(factors, function(x) {
    x$key[rows] <- x$no_information
    x$kind <- c(x$kind, organization)
    x$index[rows] <- length(x$kind)
    replace(x, "size", list(tabulate(x$index, length(x$kind))))
  })
}

# The source's `trait_cell` and `trait_cells`, from the factors that are traits.
trait_cells <- function(traits, n) {
  if (length(traits) > 0) {
    cell <- cell_index(lapply(traits, `[[`, "key"), n)$index
    list(trait_cell = cell, trait_cells = max(1L, cell))
  }
}

# The source's `surnames`, from their factor. An unlisted name's namesakes are those spelt alike.
surname_numbers <- function(x) {
  kind <- name_kinds[x$kind]
  number <- ifelse(kind == "exact", x$row[seq_along(kind)], 0L)
  spelt <- setdiff(which(kind %in% c("parts", "unlisted")), which(x$values == other_names))
  number[spelt] <- max(number) + distinct(join_name(capital_name(x$values[spelt])))$index
  list(name = number[x$index], listed = (kind %in% c("exact", "parts"))[x$index])
}
