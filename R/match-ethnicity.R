# Hispanic origin, which most files keep apart from race. The Census groups count Hispanic people of
# any race as Hispanic.

# For each record: TRUE, FALSE, or NA where it is unknown.
is_hispanic <- function(data, column, by_hmda) {
  found <- label_values(data, column, "ethnicity")
  plain <- found$plain
  by_hmda <- by_hmda || grepl("applicant.?ethnic", tolower(as_utf8(column)))
  origin <- "(hispanic|latin[oax]|spanish|mexican|chican[oa]|cuban|puerto rican)"
  worded <- function(lead, also) {
    words <- paste0("( (", origin, "|origin|or|and|of|a|am|american|(an)?other", also, "))*")
    grepl(paste0("^", lead, words, " ?", origin, words, "$"), plain)
  }
  yes <- plain %in% c("true", "t", "yes", "y", "1", "h", "hl", if (by_hmda) 11:14) |
    worded("(yes)?", "") | !is.na(match_groups(plain, "hispanic"))
  no <- plain %in% c("false", "f", "no", "n", "0", "nh", "nl", "nhl", "2186 5", if (by_hmda) 2) |
    worded("(no )?no[nt]", "|no[nt]")
  unknown <- is.na(plain) |
    plain %in% c(unknown_labels, "u", "un", "ethnicity not available", if (by_hmda) 3:5)
  unread <- !(yes | no | unknown)
  if (any(unread)) {
    abort_data(
      "The {.arg ethnicity} column {.val {column}} has {.val {utils::head(found$text[unread], 10)}},
       in {first_row(unread[found$index])}.",
      "Make it TRUE for Hispanic, FALSE for not, and NA for unknown."
    )
  }
  if (!any(no)) {
    abort_data(
      "The {.arg ethnicity} column {.val {column}} says of nobody that they are not Hispanic.",
      "If that is what its blanks mean, make them FALSE."
    )
  }
  replace(yes, unknown, NA)[found$index]
}

# The records' `group` by race, which is NA where that cannot be read. Someone whose ethnicity is
# unknown may be Hispanic whatever their race, so their group is unknown too.
with_ethnicity <- function(group, data, column, groups, by_hmda) {
  own <- match_groups("hispanic", groups)
  if (is.na(own)) {
    abort("{.arg ethnicity} needs a race model with a Hispanic group. Leave it out.")
  }
  hispanic <- is_hispanic(data, column, by_hmda) | replace(group == own, is.na(group), FALSE)
  lost <- sum(is.na(hispanic) & group > 0, na.rm = TRUE)
  if (lost > 0) {
    inform("unknown_ethnicity",
      "{counted(lost, 'record')} with a race but no ethnicity {cli::qty(lost)}{?is/are} taken as
       unknown, since Hispanic people of any race count as Hispanic."
    )
  }
  data.table::fcase(is.na(hispanic), 0L, hispanic, own, rep(TRUE, length(group)), as.integer(group))
}

# For the known records' probabilities `p` and `group`. A column of race alone has few Hispanic
# people, even among those whose names leave little doubt.
check_hispanic_count <- function(p, group, groups, ethnicity) {
  own <- match_groups("hispanic", groups)
  likely <- if (!is.na(own) && is.null(ethnicity)) p[, own] > 0.8
  is_short <- sum(group == own) < sum(p[, own]) / 2
  if (sum(likely) >= 15 && mean(group[likely] == own) < 0.4 && is_short) {
    abort_data(
      "Of the records with a known race, {big(sum(group == own))} are Hispanic, where their names
       and places suggest {big(round(sum(p[, own])))}.",
      "If Hispanic origin is in a column of its own, give that as {.arg ethnicity}."
    )
  }
}
