# The layouts of area tables, as "parts" (see R/table-parts.R).

geoid_columns <- c(
  "geoid", "geo_id", "geoid20", "geoid10", "zcta", "zcta5", "zip", "zip_code", "zipcode", "fips",
  "zip_code_tabulation_area", "geo_id2", "geo_geoid", "geo_fips", "geoid10_blkgrp", "geoid10_tract",
  "geoind", "geocode", "gisjoin", "zip_code_tabulation_area_or_part"
)

# The API gives a code in pieces, of these widths.
code_pieces <- c(state = 2, county = 3, tract = 6, block_group = 1, block = 4)

# The headings of geographies that do not nest. The API puts all its geographies after its
# variables, so there any other heading is one.
other_geography_columns <- function(x, header) {
  variables <- unlist(census_variables(header)[c("estimate", "margin")])
  last <- max(0, match(variables, header), na.rm = TRUE)
  known <- c(names(code_pieces), describing_columns, "us", "region", "division")
  is_code <- vapply(x, function(column) all(grepl("^[0-9A-Z]+$", utils::head(column, 100))), NA)
  is_unknown <- last > 0 & seq_along(header) > last & is_code & !header %in% known &
    !grepl("[0-9]{3}", header)
  is_filled <- vapply(x, function(column) !all(column %in% c(NA, "")), NA)
  other <- "^(place|subminor|consolidated|combined|metro)|subdivision|district|microdata|_or_part$"
  which(is_filled & (grepl(other, header) | is_unknown))
}

# "zcta" if the table's headings or the Bureau's names for its areas say so.
stated_level <- function(x) {
  header <- tidy_header(names(x))
  name <- if ("name" %in% header) as.character(x[[match("name", header)]][[nrow(x)]])
  key <- intersect(geoid_columns, header)[1]
  if (isTRUE(startsWith(key, "z")) || any(grepl("^ZCTA5 ", name, useBytes = TRUE))) "zcta"
}

# The key column, or else the codes that the API's columns spell.
area_codes <- function(x) {
  header <- tidy_header(names(x))
  if (any(geoid_columns %in% header) || !"state" %in% header) {
    key <- key_column(x, geoid_columns, "An area table")
    codes <- plain_vector(x[[key]])
    return(switch(header[[key]],
      gisjoin = gisjoin_codes(codes), zip_code_tabulation_area_or_part = zcta_part_codes(codes, x),
      codes
    ))
  }
  finer <- other_geography_columns(x, header)
  if (length(finer) > 0) {
    abort_table(
      "The table's areas are given by {.val {names(x)[finer]}}, which is no level that nests.",
      "Add a column {.val geoid} with the codes that your records have, and set
       {.code level = \"other\"}."
    )
  }
  pieces <- intersect(names(code_pieces), header)
  if ("block" %in% pieces) pieces <- setdiff(pieces, "block_group")
  codes <- lapply(pieces, function(piece) clean_codes(plain_vector(x[[match(piece, header)]]))$code)
  fit <- function(code, width) all(is_digits(code) & nchar(code) <= width)
  leading <- utils::head(pieces, 3)
  nested <- identical(leading, names(code_pieces)[seq_along(leading)])
  if (!nested || !all(mapply(fit, codes, code_pieces[pieces]))) {
    key_column(x, geoid_columns, "An area table")
  }
  if ("tract" %in% pieces) codes[[3]] <- whole_tracts(codes[[3]], attr(x, "vintage"))
  prefix <- names(summary_levels)[match(chartr("_", " ", utils::tail(pieces, 1)), summary_levels)]
  do.call(paste0, c(paste0(prefix, "0000US"), Map(pad_zeros, codes, code_pieces[pieces])))
}

# Census 2000 leaves out a suffix of 00, so its tract 0101 is 010100. Any other short code has lost
# its leading zeros.
whole_tracts <- function(code, vintage) {
  years <- unlist(stringi::stri_extract_all_regex(vintage, "[0-9]{4,}"))
  is_2000 <- identical(years, "2000") || any(grepl("^0[0-9]{3}$", code))
  ifelse(is_2000 & nchar(code) <= 4, paste0(pad_zeros(code, 4), "00"), code)
}

# As the Bureau identifies the part of a ZCTA that lies in a state.
zcta_part_codes <- function(codes, x) {
  state <- x[[key_column(x, "state", "A table of parts of ZCTAs")]]
  digits <- function(x, width) pad_zeros(clean_codes(plain_vector(x))$code, width)
  ifelse(is.na(codes), NA, paste0("871Z200US", digits(state, 2), digits(codes, 5)))
}

# NHGIS has G, and a digit after the state and after the county; or G and a ZCTA.
gisjoin_codes <- function(x) {
  x <- as.character(x)
  code <- sub("^G([0-9]{2})0(([0-9]{3})0([0-9]{6}|[0-9]{7}|[0-9]{10})?)?$", "\\1\\3\\4", x)
  sub("^G([0-9]{5})$", "8600000US\\1", code)
}

# `table` is as read_table_file() gives it, and `x` is the same with the user's own names.
# `numbers(x, columns)` makes a matrix of some of those.
area_parts <- function(table, x, numbers, options) {
  attr(table, "vintage") <- attr(x, "vintage") <- options$vintage
  groups <- options$groups
  own_columns <- is.character(groups) && all(groups %in% names(x))
  # Each gives NULL for a table of another layout.
  for (layout in if (!own_columns) list(replicate_parts, citizen_parts, cfpb_parts, sheet_parts)) {
    parts <- layout(table, options$table, attr(table, "origin")$what)
    if (!is.null(parts)) {
      return(c(parts, level = stated_level(table)))
    }
  }
  if (!is.null(options$table)) {
    abort("{.arg table} chooses among Census tables, but the columns read are plain. Leave it out.")
  }
  if (!own_columns && is_long(table)) {
    return(plain_area_parts(widened(table), groups, count_matrix))
  }
  plain_area_parts(x, with_other_race(groups, names(x), options$other_race), numbers)
}

# `other_race` needs its column, whatever the groups.
with_other_race <- function(groups, columns, other_race) {
  other <- columns[tidy_header(columns) %in% other_race_columns]
  if (is.character(groups) && isTRUE(other_race != "drop")) union(groups, other) else groups
}

area_options <- function(groups, other_race, table, vintage, moe_level) {
  list(
    groups = groups, vintage = vintage, table = if (!is.null(table)) check_string(table),
    other_race = if (!is.null(other_race)) check_choice(other_race, other_race_choices),
    moe_level = check_fraction(moe_level)
  )
}

# A long table of a user's own variables, in the plain layout.
widened <- function(table) {
  geoid <- area_codes(table)
  variable <- as_utf8(as.character(table$variable))
  names <- unique(variable)
  if (anyNA(names) || length(names) > 2 * limits$groups) {
    abort_table(
      "The column {.val variable} must name a group in every row, and at most {limits$groups}."
    )
  }
  if (attr(table, "origin")$unit == "line") names <- unique(variable <- tidy_header(variable))
  values <- long_values(table, geoid, variable, names, encodeString(names, quote = "\""))
  out <- stats::setNames(as.data.frame(values$estimate), names)
  if (!all(values$moe %in% 0)) out[paste0("moe_", names)] <- as.data.frame(values$moe)
  if ("summary_est" %in% names(table)) {
    out$summary_est <- c(read_numbers(table, "summary_est", rows = which(!duplicated(geoid))))
  }
  cbind(geoid = unique(geoid), out)
}

plain_area_parts <- function(x, groups, numbers) {
  geoid <- area_codes(x)
  header <- tidy_header(names(x))
  key <- match(intersect(geoid_columns, header)[1], header, nomatch = 0L)
  found <- counts_and_margins(x, key, groups)
  own <- seq_along(found$groups)
  values <- numbers(x, c(found$counts, found$margins))
  colnames(values) <- rep_len(group_names(found$groups), ncol(values))
  if (is.null(groups)) check_guessed_values(values[, own, drop = FALSE], geoid)
  values <- values * people_per_unit(values[, own, drop = FALSE], x, found$counts, numbers)
  warn_about_overlap(values[, own, drop = FALSE], x, found$counts, numbers)
  kept <- !is_total_row(as.character(geoid), values[, own, drop = FALSE])
  list(
    geoid = geoid[kept], counts = values[kept, own, drop = FALSE],
    moe = if (length(found$margins) > 0) values[kept, -own, drop = FALSE],
    level = stated_level(x)
  )
}

# What turns each row into counts, if the table has shares or percentages.
people_per_unit <- function(values, x, groups, numbers) {
  total <- setdiff(names(x)[stats::na.omit(match(count_columns, tidy_header(names(x))))], groups)
  people <- if (length(total) > 0) {
    tryCatch(c(numbers(x, total[[1]])), dualbootstrap_error = function(e) NULL)
  }
  whole <- row_whole(values, people)
  if (is.null(whole) || (is.null(people) && nrow(values) < 20 && all(values %% 1 %in% 0))) {
    return(1)
  }
  if (is.null(people)) {
    warn("table_of_shares",
      "The area table holds {if (whole == 1) 'shares' else 'percentages'}, so its areas count
       equally in the larger places that unmatched records fall back to.",
      "Add a column called {.val total}, with each area's people."
    )
  }
  (people %||% whole) / whole
}
