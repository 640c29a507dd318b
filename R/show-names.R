# The names of a fit's rows, which tell every subgroup apart.

result_labels <- function(fit, statistics) {
  subgroups <- lapply(fit$subgroups, `[`, statistics$subgroup)
  list2DF(c(list(outcome = statistics$outcome), subgroups, list(group = statistics$group)))
}

term_labels <- function(fit, statistics) {
  parts <- list(
    if (has_several_outcomes(fit)) statistics$outcome,
    subgroup_names(fit$subgroups)[statistics$subgroup], row_names(statistics)
  )
  terms <- do.call(paste, c(Filter(length, parts), sep = ":"))
  # A control may have a group's name.
  if (all(is.na(statistics$control))) terms else make.unique(terms)
}

# A row's group, its control, or both.
row_names <- function(rows) {
  control <- rows[["control"]] %||% NA
  group <- as.character(rows$group)
  both <- ifelse(is.na(group), control, paste(group, control, sep = ":"))
  ifelse(rep_len(is.na(control), length(both)), group, both)
}

# For each row of a table of subgroups; NULL if it has no columns.
subgroup_names <- function(subgroups) {
  if (ncol(subgroups) > 0) {
    make.unique(do.call(paste, c(unname(lapply(subgroups, value_names)), sep = ":")))
  }
}

# As paste() writes values, except where that would make different ones look alike.
value_names <- function(x) {
  text <- as.character(x)
  if (is.double(x) && !is.object(x)) {
    long <- which(abs(x) >= 1e15 & abs(x) < 1e20)
    text[long] <- sprintf("%.0f", x[long])
    alike <- text %in% text[!duplicated(x)][duplicated(text[!duplicated(x)])]
    inexact <- which(alike & signif(x, 15) != x)
    text[inexact] <- sprintf("%.17g", x[inexact])
  }
  replace(text, is.na(text), if ("NA" %in% text) "<NA>" else "NA")
}

# For matching values that may be stored as another type.
value_text <- function(x) {
  x <- plain_vector(x, labels = TRUE)
  as_utf8(if (is.numeric(x)) sprintf("%.15g", x) else as.character(x))
}

# Each row of a view in words, such as "approved, year = 2024, Black".
full_terms <- function(view, fit) {
  make.unique(joined_titles(row_contexts(view, fit), full_row_names(view)))
}

row_contexts <- function(view, fit) {
  joined_titles(view$labels$outcome, named_values(view$labels[names(fit$subgroups)]))
}

full_row_names <- function(view) {
  row_names(c(list(group = full_names(view$labels$group)), view$last))
}

full_group_names <- c(
  white = "White", black = "Black", hispanic = "Hispanic", api = "Asian and Pacific Islander",
  aian = "American Indian and Alaska Native", multiracial = "Multiracial", other = "Other"
)

# Any other name stays as it is, as do all if two would become alike.
full_names <- function(groups) {
  groups <- as.character(groups)
  full <- renamed(groups, full_group_names)
  if (length(unique(full)) == length(unique(groups))) full else groups
}

# Those of `x` that name one of the `words` become that word.
renamed <- function(x, words) unname(ifelse(x %in% names(words), words[x], x))

# In a title such as "Gaps to white".
with_full_reference <- function(title, reference) {
  sub(paste("to", reference), paste("to", full_names(reference)), title, fixed = TRUE)
}

# "a = 1, b = x" for each row of some columns; "" if there are none.
named_values <- function(columns) {
  pairs <- Map(function(name, x) paste(name, "=", value_names(x)), names(columns), columns)
  if (length(pairs) > 0) do.call(paste, c(unname(pairs), sep = ", ")) else ""
}

joined_titles <- function(first, second) {
  paste0(first, ifelse(nzchar(as.character(second)), ", ", ""), second)
}
