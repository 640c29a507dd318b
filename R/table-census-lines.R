# Which of a Census table's variables are the eight lines of R/table-census.R.

# Each has a table, a line and a suffix: B03002_003E, DP05_0079E, P2_005N, P002005 and P0020005.
variable_patterns <- c(
  "^([bcs][0-9]{4,5}[a-z]{0,3}(?:_c[0-9]+)?|dp[0-9]{2})_([0-9]{3,4})(\\D.*|)$",
  "^((?:[ph]|[ph]ct|dp)[0-9]{1,3}[a-z]?)_([0-9]{3,4})(\\D.*|)$",
  "^((?:[ph]|[ph]ct)[0-9]{3}[a-z]?)([0-9]{3,4})(\\D.*|)$"
)

# A row for each variable among some tidy names: its `table`, `line` and `label` (NA for now), and
# the names of its `estimate` and `margin`.
census_variables <- function(names) {
  found <- matrix(NA_character_, length(names), 4)
  for (pattern in variable_patterns) {
    open <- is.na(found[, 1])
    found[open, ] <- stringi::stri_match_first_regex(names[open], pattern)
  }
  found <- rbind(found, factfinder_variables(names))
  # Annotations and percentages are no figures.
  figures <- !is.na(found[, 1]) & !found[, 4] %in% c("ea", "ma", "na", "pe", "pm", "pea", "pma")
  found <- found[figures, , drop = FALSE]
  table <- sub("^p0+", "p", found[, 2])
  variable <- paste(table, found[, 3])
  is_margin <- margin_suffixes(found[, 4])
  own <- which(!is_margin)
  own <- own[!duplicated(variable[own])]
  data.frame(
    table = table[own], line = as.integer(found[own, 3]), estimate = found[own, 1],
    margin = found[is_margin, 1][match(variable[own], variable[is_margin])],
    label = rep(NA_character_, length(own))
  )
}

# HD01_VD03 and HD02_VD03 in detailed tables, HC01_VC88 and HC02_VC88 in profiles, and D005.
factfinder_variables <- function(names) {
  pattern <- "^(?:h[cd]0([12])_v[cd]|d(?=[0-9]{3}$))([0-9]{2,3})$"
  found <- stringi::stri_match_first_regex(names, pattern)
  suffix <- ifelse(found[, 2] %in% "2", "m", "e")
  cbind(found[, 1], rep("factfinder", length(names)), found[, 3], suffix)
}

# Of two suffixes of a user's own, tidycensus puts the estimate's first.
margin_suffixes <- function(suffix) {
  is_margin <- grepl("^_?(m|me|moe.*|marg.*|err.*)$", suffix)
  kinds <- unique(suffix)
  usual <- any(is_margin) || any(kinds %in% c("", "e", "n", "se", "_se", "_cv"))
  if (length(kinds) == 2 && !usual) {
    return(suffix == kinds[[2]])
  }
  is_margin
}

table_kinds <- c(
  b03002 = "acs", c03002 = "acs", p2 = "decennial", p4 = "decennial", p9 = "decennial",
  p11 = "decennial", dp05 = "profile"
)

# The rows of a sheet's variables that are line_groups.
partition_lines <- function(sheet, file_name) {
  variables <- sheet$variables
  if (all(variables$table == "factfinder")) {
    variables$table <- factfinder_table(variables, file_name, sheet$what)
  }
  tables <- intersect(variables$table, names(table_kinds))
  if (length(tables) == 0) wrong_table(variables$table[[1]], sheet$what)
  lines <- lapply(tables, function(table) {
    own <- which(variables$table == table)
    kind <- table_kinds[[table]]
    if (kind == "profile") {
      return(profile_lines(sheet, own))
    }
    own[match(table_lines[[kind]], variables$line[own])]
  })
  whole <- !vapply(lines, anyNA, NA)
  if (sum(whole) > 1) {
    abort("{sheet$what} holds the tables {.val {toupper(tables[whole])}}. Keep the columns of one.")
  }
  if (!any(whole)) lacks_lines(tables[[1]], lines[[1]], sheet$what)
  table <- tables[whole]
  check_partition(sheet, lines[whole][[1]], which(variables$table == table), table)
}

lacks_lines <- function(table, lines, what) {
  kind <- table_kinds[[table]]
  if (kind == "profile") {
    abort(
      "{what} holds part of DP05, whose line numbers change by year, and nothing shows which lines
       are the groups.",
      "Keep its row of labels, or every line under HISPANIC OR LATINO AND RACE."
    )
  }
  abort(
    "{what} has no line {.or {table_lines[[kind]][is.na(lines)]}} of {toupper(table)}.",
    "Lines {sort(table_lines[[kind]])} are needed. In some Census files that number names another
     table than Hispanic origin by race."
  )
}

# FactFinder's columns do not say which table they are of.
factfinder_table <- function(variables, file_name, what) {
  if (!anyNA(labelled_lines(variables$label))) {
    # It is then read as a profile is, by its labels.
    return("dp05")
  }
  pattern <- "(?<![a-z0-9])([bcs][0-9]{4,5}[a-z]{0,3}|dp[0-9]{2}|p[0-9]{1,2})(?![a-z0-9])"
  named <- stringi::stri_extract_first_regex(tolower(as_utf8(file_name)), pattern)
  if (!all(is.na(variables$label))) wrong_table(if (is.na(named)) "not by race" else named, what)
  if (is.na(named)) {
    abort(
      "{what} is from American FactFinder, whose columns do not say which table they are of.",
      "Keep its row of labels, or read it with {.fn read_geo_table} from a file whose name has the
       table's, such as {.file ACS_13_5YR_B03002.csv}."
    )
  }
  named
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
  values <- lapply(own, function(at) {
    tryCatch(c(sheet$values(at)$estimate), dualbootstrap_error = function(e) NA)
  })
  adds_up <- function(total, parts) {
    isTRUE(all(values[[total]] == Reduce(`+`, values[parts])) && sum(values[[total]]) > 0)
  }
  pairs <- expand.grid(others = seq_along(own), before = 5:8)
  pairs <- pairs[pairs$others + 7 <= length(own) & pairs$others - pairs$before > 1, ]
  fits <- which(as.logical(Map(function(others, hispanic) {
    adds_up(others, others + 1:7) && adds_up(hispanic - 1, c(hispanic, others))
  }, pairs$others, pairs$others - pairs$before)))
  if (length(fits) != 1) {
    return(rep(NA_integer_, length(line_groups)))
  }
  own[pairs$others[[fits]] + c(1:7, -pairs$before[[fits]])]
}

# The same number names other tables in other files, so any labels and total must agree.
check_partition <- function(sheet, lines, own, table) {
  if (table_kinds[[table]] != "decennial") {
    return(lines)
  }
  labels <- sheet$variables$label[lines]
  agrees <- !any(grepl("!!", labels)) || identical(labelled_lines(labels), seq_along(lines))
  total <- own[sheet$variables$line[own] == 1]
  if (agrees && length(total) == 1) {
    values <- sheet$values(c(total, lines))$estimate
    agrees <- mean(2 * values[, 1] == rowSums(values)) > 0.5
  }
  if (!agrees) {
    abort(
      "{sheet$what} holds the wrong table: the lines of its {toupper(table)} are not Hispanic origin
       by race, or do not add up.",
      "That table is P2 or P4 in the redistricting files, and P9 or P11 in the others."
    )
  }
  lines
}
