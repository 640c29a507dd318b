# Published tabulations of race by area that are no one Census table, as "parts".

# The lines of the citizen voting-age tabulation, from 3.
citizen_lines <- c(
  aian = "aian", asian = "api", black = "black", pacific = "api", white = "white",
  aian_white = "multiracial", asian_white = "multiracial", black_white = "multiracial",
  aian_black = "multiracial", remainder = "multiracial", hispanic = "hispanic"
)

citizen_parts <- function(table, wanted, what) {
  people <- c(cvap = "adult citizens", cit = "citizens", adu = "adults", tot = "everyone")
  people <- people[paste0(names(people), "_est") %in% names(table)]
  if (!"lnnumber" %in% names(table) || length(people) == 0) {
    return(NULL)
  }
  if (is.null(wanted) && length(people) > 1) {
    inform("tabulation",
      "{what} was read for {people[[1]]}. Its other {.arg table}s are {.val {names(people)[-1]}}."
    )
  }
  chosen <- chosen_table(names(people), wanted %||% names(people)[[1]], what)
  geoid <- area_codes(table)
  lines <- 2 + seq_along(citizen_lines)
  rows <- long_rows(geoid, c(read_numbers(table, "lnnumber")), lines, paste("line", lines), what)
  areas <- unique(geoid)
  values <- census_values(table, areas, paste0(chosen, "_est"), paste0(chosen, "_moe"), rows)
  census_parts(areas, values$estimate, values$moe, citizen_lines)
}

cfpb_columns <- c(
  nh_white_alone = "white", nh_black_alone = "black", hispanic_total = "hispanic",
  nh_api_alone = "api", nh_aian_alone = "aian", nh_mult_total = "multiracial",
  nh_other_alone = "other"
)

# People of two races, of which one is "some other" or both are Asian or Pacific.
cfpb_moves <- c(
  nh_white_other = "white", nh_black_other = "black", nh_aian_other = "aian", nh_api_other = "api",
  nh_asian_hpi = "api", nh_asian_hpi_other = "api"
)

# The Consumer Financial Protection Bureau's files, with those people moved as its proxy moves them.
cfpb_parts <- function(table, wanted, what) {
  if (!all(names(cfpb_columns) %in% names(table))) {
    return(NULL)
  }
  chosen_table("cfpb", wanted, what)
  columns <- c(cfpb_columns, cfpb_moves[names(cfpb_moves) %in% names(table)])
  counts <- read_numbers(table, names(columns))
  moved <- rowSums(counts[, -seq_along(cfpb_columns), drop = FALSE])
  counts[, "nh_mult_total"] <- counts[, "nh_mult_total"] - moved
  census_parts(area_codes(table), counts, NULL, columns)
}
