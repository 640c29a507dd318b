# Which of a Census table's variables are the eight lines of R/table-census.R.

# The shapes of table that hold race by Hispanic origin:
#   tables     the Bureau's numbers for it
#   lines      those of line_groups; NULL for a profile, whose numbers change by year
#   size       the number of lines in the whole table, by which any other name is recognised
#   doubtful   do those numbers name other tables too, so that the lines must add up?
table_shapes <- list(
  acs = list(tables = c("b03002", "c03002"), lines = c(3:9, 12), size = 21),
  decennial = list(
    tables = c("p2", "p4", "p9", "p11"), lines = c(5:11, 2), size = 73, doubtful = TRUE
  ),
  by_origin = list(tables = c("p5", "se_a04001"), lines = 3:10, size = 17, doubtful = TRUE),
  profile = list(tables = "dp05")
)

# The rows of a sheet's variables that are line_groups. `wanted` is the user's `table`.
partition_lines <- function(sheet, file_name, wanted) {
  variables <- sheet$variables
  if (all(variables$table == "factfinder")) {
    sheet$variables$table <- factfinder_table(sheet, file_name)
    wanted <- NULL
  }
  rows <- split(seq_len(nrow(variables)), sheet$variables$table)[unique(sheet$variables$table)]
  shapes <- Filter(length, Map(shape_of, names(rows), rows, list(sheet)))
  if (length(shapes) == 0) wrong_table(names(rows)[[1]], sheet$what)
  lines <- Map(function(shape, own) {
    line <- variables$line[own]
    if (is.null(shape$lines)) profile_lines(sheet, own) else own[match(shape$lines, line)]
  }, shapes, rows[names(shapes)])
  whole <- names(shapes)[!vapply(lines, anyNA, NA)]
  if (length(whole) == 0) lacks_lines(names(shapes)[[1]], shapes[[1]], lines[[1]], sheet$what)
  is_race <- function(table) {
    !isTRUE(shapes[[table]]$doubtful) || is_partition(sheet, lines[[table]], rows[[table]], table)
  }
  found <- Filter(is_race, whole)
  if (length(found) == 0) {
    abort_table(
      "{sheet$what} holds the wrong table: the lines of its {toupper(whole[[1]])} are not Hispanic
       origin by race, or do not add up.",
      if (whole[[1]] == "p5") "A P5 of ten lines is of group quarters; that of race has 17.",
      "The redistricting files have that table as P2 or P4, and the others as P5, P9 or P11."
    )
  }
  lines[[chosen_table(found, wanted, sheet$what)]]
}

# By its number, or else by how its lines add up. NULL for another table.
shape_of <- function(table, own, sheet) {
  line <- sheet$variables$line[own]
  fits <- function(shape) {
    identical(sort(line), seq_len(shape$size %||% 0)) &&
      adds_up(sheet, own[line == 1], own[match(shape$lines, line)])
  }
  Find(function(shape) table %in% shape$tables, table_shapes) %||% Find(fits, table_shapes)
}

# In most of the areas that have people.
adds_up <- function(sheet, total, parts) {
  values <- sheet$estimates(c(total, parts))
  peopled <- which(rowSums(values) > 0 & values[, 1] > 0)
  length(peopled) > 0 && mean((2 * values[, 1] == rowSums(values))[peopled]) > 0.5
}

# `people` are the sums of the `lines`. A profile's first line may be anything.
warn_about_sums <- function(sheet, lines, people) {
  variables <- sheet$variables
  of_profile <- grepl("^(dp|hc)", variables$estimate)
  same_table <- variables$table == variables$table[[lines[[1]]]]
  first <- which(same_table & variables$line == 1 & !of_profile)
  total <- if (length(first) == 1) c(sheet$estimates(first, length(people)))
  off <- which(abs(total - people) > 0.5 + 0.001 * total)
  if (length(off) > 0) {
    warn("lines_off",
      "{sheet$what} has lines that do not add up to their total in {counted(length(off), 'area')},
       first in {describe(sheet$geoid[[off[[1]]]])}.", "Correct them, or download the table again."
    )
  }
}

chosen_table <- function(found, wanted, what) {
  plain <- function(table) sub("^p0+", "p", sub("^se_", "", tidy_header(table)))
  at <- if (is.null(wanted)) seq_along(found) else which(plain(found) == plain(wanted))
  if (length(at) != 1) {
    abort_table(
      "{what} holds the {cli::qty(found)}table{?s} {.val {toupper(found)}} of race by Hispanic
       origin.",
      "Choose one, as in {.code table = {describe(toupper(found[[1]]))}}.",
      if (any(c("p4", "p11") %in% found)) "P4 and P11 count adults."
    )
  }
  found[[at]]
}

lacks_lines <- function(table, shape, lines, what) {
  if (is.null(shape$lines)) {
    abort_table(
      "{what} holds part of DP05, whose line numbers change by year, and nothing shows which lines
       are the groups.",
      "Keep its row of labels, or every line under HISPANIC OR LATINO AND RACE."
    )
  }
  abort_table(
    "{what} has no line {.or {shape$lines[is.na(lines)]}} of {toupper(table)}.",
    "Lines {sort(shape$lines)} are needed. In some Census files that number names another
     table than Hispanic origin by race."
  )
}

# FactFinder's columns do not say which table they are of.
factfinder_table <- function(sheet, file_name) {
  labels <- sheet$variables$label
  if (!anyNA(labelled_lines(labels))) {
    # It is then read as a profile is, by its labels.
    return("dp05")
  }
  pattern <- "(?<![a-z0-9])([bcs][0-9]{4,5}[a-z]{0,3}|dp[0-9]{2}|p[0-9]{1,2})(?![a-z0-9])"
  named <- stringi::stri_extract_first_regex(tolower(as_utf8(file_name)), pattern)
  if (!all(is.na(labels))) wrong_table(if (is.na(named)) "not by race" else named, sheet$what)
  if (is.na(named) && is.null(shape_of("", seq_along(labels), sheet))) {
    abort_table(
      "{sheet$what} is from American FactFinder, whose columns do not say which table they are of.",
      "Keep its row of labels, or read it with {.fn read_geo_table} from a file whose name has the
       table's, such as {.file ACS_13_5YR_B03002.csv}."
    )
  }
  if (is.na(named)) "unnamed" else named
}

line_labels <- c(
  "white alone", "black or african american alone", "american indian and alaska native alone",
  "asian alone", "native hawaiian and other pacific islander alone", "some other race alone",
  "(population of )?two or more races", "hispanic or latino( of any race)?"
)

# The one label that is each of line_groups, or NA.
labelled_lines <- function(labels) {
  labels <- tolower(labels)
  last <- chartr("_", " ", tidy_header(sub("^.*(!!| - )|^(estimate|number); ", "", labels)))
  counted <- !grepl("percent", labels)
  not_hispanic <- grepl("not hispanic or latino|hispanic or latino and race", labels)
  vapply(seq_along(line_labels), function(j) {
    fits <- counted & grepl(paste0("^", line_labels[[j]], "$"), last) &
      (not_hispanic | j == length(line_labels))
    if (sum(fits) == 1) which(fits) else NA_integer_
  }, 0L)
}

# Without labels, the lines are known by their sums: the seven races follow their total, and
# Hispanic people follow everyone, a few lines before.
profile_lines <- function(sheet, own) {
  if (!all(is.na(sheet$variables$label[own]))) {
    return(own[labelled_lines(sheet$variables$label[own])])
  }
  own <- own[order(sheet$variables$line[own])]
  values <- lapply(own, function(at) c(sheet$estimates(at)))
  is_sum <- function(total, parts) {
    isTRUE(all(values[[total]] == Reduce(`+`, values[parts])) && sum(values[[total]]) > 0)
  }
  pairs <- expand.grid(others = seq_along(own), before = 5:8)
  pairs <- pairs[pairs$others + 7 <= length(own) & pairs$others - pairs$before > 1, ]
  fits <- which(as.logical(Map(function(others, hispanic) {
    is_sum(others, others + 1:7) && is_sum(hispanic - 1, c(hispanic, others))
  }, pairs$others, pairs$others - pairs$before)))
  if (length(fits) != 1) {
    return(rep(NA_integer_, length(line_groups)))
  }
  own[pairs$others[[fits]] + c(1:7, -pairs$before[[fits]])]
}

# Any labels and total must agree. Group quarters, the other P5, can add up too, but end at line 10.
is_partition <- function(sheet, lines, own, table) {
  labels <- sheet$variables$label[lines]
  line <- sheet$variables$line[own]
  is_labelled <- any(grepl("!!", labels))
  is_quarters <- table == "p5" && max(line) <= 10
  fits <- if (is_labelled) identical(labelled_lines(labels), seq_along(lines)) else !is_quarters
  fits && (!1 %in% line || adds_up(sheet, own[line == 1], lines))
}
