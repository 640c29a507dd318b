# Which columns of a plain table are its groups. An unknown column is never taken for one if its
# name or its values say that it is something else.

# Columns that describe a row instead of counting a group.
describing_columns <- c(
  "", "unnamed_0", "index", "name", "rank", "count", "obs", "total", "pop", "population",
  "prop100k", "cum_prop100k", "geometry", "state", "county", "tract", "block_group", "block",
  "year", "summary_est", "summary_moe", "summary_value"
)

# Words of a column's name, between underscores.
suspect_words <- c(
  "a code" = paste0(
    "id[0-9]*|code|geoid[0-9]*|fips|zip|zcta[0-9]*|(state|county|place)fp[0-9]*|sumlev|",
    "(tract|blkgrp|block)ce[0-9]*|gisjoin|logrecno|objectid|fid|state|county|tract|ucgid|",
    "cbsa|msa|puma|ruca|ward|district|precinct|region|vtd|lnnumber|geocode|stusab|",
    "(state|county|tract|blkgrp|block|place|cousub|region|division|cbsa|csa|vtd|zcta5|puma5?)a|",
    "arealand|areawatr"
  ),
  "a total" = paste0(
    "total|tot|totpop|totalpop|poptotal|sum|frequency|freq|universe|vap|cvap|pop[0-9]+|persons|",
    "people|everyone|all|denom|denominator|occurrences"
  ),
  "a rank" = "rank|ranking|order|cum|cumulative",
  "a margin" = "moe|margin|se|stderr|cv|err|error|sd",
  "a share" = "pct[a-z0-9]*|[a-z]+pct|percent|percentage|prop|proportion|share|rate|ratio",
  "another measure" = paste0(
    "income|median|mean|avg|average|age|aland[0-9]*|awater[0-9]*|area|sqmi|density|lat|lon|lng|",
    "latitude|longitude|intptlat|intptlon|households|housing|units|shape|year|geo"
  )
)

race_words <- paste0(
  "white|black|african|hisp|latin|asian|api|pacific|pi$|hawaii|native|indian|aian|multi|two|mixed|",
  "other|mena|middle|arab|unknown"
)

# The names of the count columns. A column of words cannot be one, but a column
# with some numbers in it is, so that a bad cell is reported and not ignored.
group_columns <- function(x, key, groups, what) {
  if (is.null(groups)) {
    groups <- check_guessed_names(candidate_columns(x, key))
  } else if (!is.character(groups) || !all(groups %in% names(x))) {
    abort("{.arg groups} must name columns of the table, which has {.val {names(x)}}.")
  }
  codes <- groups[has_words(tidy_header(groups), "a code") & !is_group_like(tidy_header(groups))]
  if (length(codes) > 0) {
    abort(
      "{.arg groups} names {.val {codes}}, which look{?s/} like {?a code/codes}, not like people.",
      "Name the columns that count each group. If these do, rename them."
    )
  }
  check_groups(groups, what)
  census <- match(census_groups, tolower(groups))
  if (length(groups) == length(census) && !anyNA(census)) groups[census] else groups
}

candidate_columns <- function(x, key) {
  header <- tidy_header(names(x))
  wordy <- vapply(x, function(column) {
    if (is.list(column)) {
      return(inherits(column, "sfc") || !is.numeric(unlist(column)))
    }
    !is.numeric(column) && !any(grepl("^[-+ ]*[0-9.]", as.character(column), useBytes = TRUE))
  }, NA)
  # read.csv() and fread() give these names to a file's row numbers.
  counts_rows <- function(x) is.numeric(x) && length(x) > 2 && isTRUE(all(x == seq_along(x)))
  numbering <- header %in% c("x", "v1") & (seq_along(x) < key | vapply(x, counts_rows, NA))
  described <- header %in% describing_columns | startsWith(header, "moe_") | numbering
  kept <- header %in% census_groups | !(wordy | described)
  names(x)[kept & seq_along(x) != key]
}

has_words <- function(header, kind) grepl(paste0("(^|_)(", suspect_words[[kind]], ")(_|$)"), header)

is_group_like <- function(header) {
  words <- c(race_words, chartr(" ", "_", unlist(detailed_labels)), "^rest$")
  grepl(paste(words, collapse = "|"), header)
}

# It suggests all of the `columns` that look like a group, if no two are of one race.
refuse_column <- function(column, reason, columns) {
  header <- tidy_header(columns)
  measures <- c("a rank", "a margin", "a share", "another measure")
  is_other <- Reduce(`|`, lapply(measures, has_words, header = header))
  is_complement <- grepl("^(non?|not)_?(white|black|hisp[a-z]*)(_total|_pop)?$|_m$", header)
  likely <- columns[is_group_like(header) & !is_other & !is_complement]
  races <- sub("^.*(white|black|asian).*$", "\\1", tidy_header(likely))
  example <- if (length(likely) > 1 && !anyDuplicated(races)) {
    ", as in {.code groups = {deparse1(likely)}}"
  }
  abort_table(
    "The column {.val {column}} looks like {reason}, not like the count of a group.",
    paste0("Name the columns that count each group in {.arg groups}", example, ".")
  )
}

# As when Hispanic people are also counted by race.
warn_about_overlap <- function(counts, x, groups, numbers) {
  header <- tidy_header(names(x))
  is_total <- header %in% c(count_columns, "summary_est", "totale") | has_words(header, "a total") |
    grepl("[0-9]_?001[en]?$", header)
  remedy <- "Give groups that each person is in one of: Hispanic, and each race not Hispanic."
  variables <- census_variables(header)
  tables <- unique(variables$table[variables$estimate %in% tidy_header(groups)])
  # Such as B01001B and B01001I, each table is of one group.
  if (length(tables) > 1 && length(tables) < length(groups)) {
    warn("overlap", "Groups of the tables {.val {toupper(tables)}} may overlap.", remedy)
  }
  totals <- setdiff(names(x)[is_total & !is_group_like(header)], groups)
  people <- vapply(totals, function(name) {
    tryCatch(sum(hushed(numbers(x, name))), dualbootstrap_error = function(e) NA_real_)
  }, 0)
  largest <- which.max(people)
  if (isTRUE(sum(counts) > 1.03 * people[largest])) {
    warn("overlap",
      "The groups add up to {signif(sum(counts) / people[[largest]], 3)} times the column
       {.val {totals[[largest]]}}, so they overlap, and some people are counted twice.",
      remedy
    )
  }
}

check_guessed_names <- function(columns) {
  header <- tidy_header(columns)
  reason <- rep(NA_character_, length(columns))
  for (kind in rev(names(suspect_words))) {
    has <- has_words(header, kind)
    # A word that every column has is a part of each group's name.
    if (!all(has) || !kind %in% c("a total", "a share")) reason[has] <- kind
  }
  # Such as the variables AJWNE003 or V12_C3, but not a year.
  reason[grepl("[0-9]{3}|[0-9]_[a-z]+[0-9]", gsub("(19|20)[0-9]{2}$", "", header))] <- "a code"
  reason[grepl("_m$", header) & sub("_m$", "", header) %in% header] <- "a margin"
  # Beside one group, everyone else is a group too; beside two, it counts one of them again.
  rest <- grepl("^(non_?(white|black|hispanic)|not_(white|black|hispanic)|minority)$", header)
  reason[rest & length(columns) > 2] <- "a total"
  unknown <- is.na(reason) & !grepl(race_words, header)
  if (all(census_groups %in% header)) reason[unknown] <- "another measure"
  bad <- which(!is.na(reason))
  if (length(bad) > 0) refuse_column(columns[[bad[[1]]]], reason[[bad[[1]]]], columns)
  if (any(unknown) && sum(header %in% census_groups) > 1) {
    inform("extra_group",
      "Beside the Census's, {.val {columns[unknown]}} {?was/were} taken for {?a group/groups}.
       To choose the groups, name them in {.arg groups}."
    )
  }
  columns
}

check_guessed_values <- function(counts, keys) {
  codes <- suppressWarnings(as.numeric(sub("^.*US", "", as_utf8(as.character(keys)))))
  everyone <- rowSums(counts)
  names <- colnames(counts)
  n <- nrow(counts)
  for (j in which(!names %in% census_groups & !anyNA(counts))) {
    x <- counts[, j]
    signs <- c(
      "a code" = max(x) > 1e10 || all(n > 2, max(x) > 999, x == codes),
      "a total" = all(n > 2, sum(x) > 0, x >= everyone - x, x <= 1.05 * (everyone - x)),
      "a rank" = all(n >= 20, x[[1]] <= 1, x - x[[1]] == seq_len(n) - 1)
    )
    # Of two groups, one may well be as large as the other, or count up.
    if (ncol(counts) <= 2) signs <- signs["a code"]
    if (any(signs, na.rm = TRUE)) refuse_column(names[[j]], names(which(signs))[[1]], names[-j])
  }
}

# How the columns of a group's count and of its margin may be named.
margin_namings <- list(
  c("%s_e", "%s_m"), c("%se", "%sm"), c("%s_est", "%s_moe"), c("%sest", "%smoe"),
  c("%s_estimate", "%s_moe"), c("%s_estimate", "%s_margin"), c("%s_est", "%s_err"),
  c("estimate_%s", "moe_%s"), c("%s", "%s_moe")
)

# list(groups, counts, margins): the groups' names, and those of their columns.
counts_and_margins <- function(x, key, groups) {
  header <- tidy_header(names(x))
  for (naming in margin_namings) {
    pattern <- paste0("^", sprintf(naming[[1]], "(.+)"), "$")
    stem <- stringi::stri_match_first_regex(header, pattern)[, 2]
    margin <- match(sprintf(naming[[2]], stem), header)
    paired <- which(!is.na(stem) & !is.na(margin))
    if (length(paired) >= 2) {
      return(paired_columns(x, key, groups, paired, margin[paired], stem[paired]))
    }
  }
  columns <- group_columns(x, key, groups, "An area table")
  variables <- census_variables(header)
  published <- variables$margin[match(tidy_header(columns), variables$estimate)]
  own <- paste0("moe_", tidy_header(columns))
  margins <- match(ifelse(is.na(published), own, published), header)
  expected <- !all(is.na(margins)) || (is.null(groups) && any(startsWith(header, "moe_")))
  if (expected && anyNA(margins)) lacks_margins(paste0("moe_", columns[is.na(margins)]))
  list(groups = columns, counts = columns, margins = if (expected) names(x)[margins])
}

lacks_margins <- function(names) {
  abort_table(
    "The table has margins of error, but no {.val {names}}.",
    "Give a margin for every group, or for none."
  )
}

# The columns `counts` and `margins` go together, and are named after the `stems`.
paired_columns <- function(x, key, groups, counts, margins, stems) {
  renamed <- stats::setNames(x, replace(names(x), counts, stems))
  names(renamed)[margins] <- paste0("moe_", stems)
  if (is.character(groups)) {
    at <- match(groups, names(x))
    at[is.na(at)] <- counts[match(tidy_header(groups), stems)][is.na(at)]
    groups[!is.na(at)] <- names(renamed)[at[!is.na(at)]]
  }
  columns <- group_columns(renamed, key, groups, "An area table")
  pair <- match(columns, stems)
  if (anyNA(pair)) lacks_margins(paste("margin for", columns[is.na(pair)]))
  list(groups = columns, counts = names(x)[counts[pair]], margins = names(x)[margins[pair]])
}
