# From self-reported race, as people store it, to a race model's groups.

# Lower case, with one space for any run of spaces and punctuation. A minus sign stays.
plain_label <- function(x) {
  if (is.numeric(x)) x <- ifelse(x == round(x), sprintf("%.0f", x), as.character(x))
  x <- stringi::stri_trans_tolower(as_utf8(as.character(x)), "en")
  x <- stringi::stri_replace_all_regex(x, "(?!^-\\d)[^\\p{L}\\p{N}]+", " ")
  stringi::stri_trim_both(x)
}

# "Non-Hispanic" and "alone" add nothing.
bare_label <- function(labels) {
  bare <- gsub("\\b(alone|non ?hispanic|nh|not hispanic( or latino)?)\\b", "", labels)
  gsub(" +", " ", trim_spaces(sub(" and ", " or ", bare, fixed = TRUE)))
}

# The name of the element of `words` that has each label, or NA.
group_among <- function(labels, words) {
  rep(names(words), lengths(words))[match(bare_label(labels), unlist(words))]
}

cdc_group <- function(labels) {
  number <- suppressWarnings(as.integer(sub("^([0-9]{4}) [0-9]$|.*", "\\1", labels)))
  block <- replace(
    findInterval(number, cdc_blocks$first), which(number < cdc_blocks$first[[1]]), NA
  )
  ifelse(number <= cdc_blocks$last[block], cdc_blocks$group[block], NA)
}

# Each label's place among `groups`, by its own name or else by a usual one.
match_groups <- function(labels, groups) {
  own <- plain_label(groups)
  kinds <- group_among(own, c(usual_labels, package_labels))
  kinds[kinds %in% kinds[duplicated(kinds)]] <- NA
  meant <- group_among(labels, c(usual_labels, detailed_labels, other = "other"))
  meant <- ifelse(is.na(meant), cdc_group(labels), meant)
  meant[meant %in% setdiff(c("aian", "multiracial"), kinds)] <- "other"
  exact <- match(labels, own)
  ifelse(is.na(exact), match(meant, kinds, incomparables = NA), exact)
}

# Bare numbers mean other things in other files, so HMDA's are read only where something says so.
is_hmda <- function(column, plain) {
  codes <- setdiff(plain, c(NA, unknown_labels))
  named <- grepl("applicant.?race", tolower(as_utf8(column)))
  all(codes %in% names(hmda_labels)) && (named || any(nchar(codes) == 2)) && length(codes) > 0
}

check_labels <- function(labels) {
  if (is.null(labels) || identical(labels, "hmda")) {
    return(labels)
  }
  if (is.list(labels) && all(lengths(labels) == 1)) labels <- unlist(labels)
  if (!(is.character(labels) || all(is.na(labels))) || is.null(names(labels))) {
    abort(
      "{.arg labels} must give a group, or NA, for each label by name, not be {describe(labels)}.",
      "For example, {.code c(\"B\" = \"black\", \"Declined\" = NA)}."
    )
  }
  pairs <- unique(data.frame(label = plain_label(names(labels)), group = plain_label(labels)))
  twice <- pairs$label[duplicated(pairs$label)]
  if (length(twice) > 0) abort("{.arg labels} gives {.val {twice}} two meanings. Keep one.")
  stats::setNames(as.character(labels), names(labels))
}

# Each record's group among the model's, from 1; or 0 where it is unknown. A label for a merged
# group counts as its first member, and the attribute "merged" lists such groups.
reported_groups <- function(data, column, plan, labels = NULL, arg = "column") {
  groups <- union(plan$own, plan$reported)
  found <- distinct(data_column(data, column, arg))
  first <- elements_at(data[[column]], found$first)
  text <- if (is.factor(found$values)) found$values else plain_vector(first, labels = TRUE)
  plain <- plain_label(text)
  group <- match_groups(plain, groups)
  by_hmda <- identical(labels, "hmda") || (is.null(labels) && is_hmda(column, plain[is.na(group)]))
  if (by_hmda) labels <- hmda_labels
  if (by_hmda && grepl("ethnic", tolower(as_utf8(column)))) {
    abort(
      "HMDA's codes of ethnicity are not those of race.", "Merge the two into one column of labels."
    )
  }
  group[is.na(plain) | (is.na(group) & plain %in% unknown_labels)] <- 0L
  # A labelled value may be given by its label or by its code.
  given <- match(plain, plain_label(names(labels)))
  given[is.na(given)] <- match(plain_label(found$values), plain_label(names(labels)))[is.na(given)]
  group[!is.na(given)] <- label_targets(labels, groups)[given[!is.na(given)]]
  if (anyNA(group)) {
    odd <- unique(substr(as_utf8(as.character(text[is.na(group)])), 1, 60))
    more <- if (length(odd) > 10) paste0(" (and ", big(length(odd) - 10), " more)") else ""
    abort_data(
      "The column {.val {column}} has {.val {utils::head(odd, 10)}}{more}, in
       {first_row(is.na(group)[found$index])}. The race model's groups are {.val {groups}}.",
      "Say what each means in {.arg labels}, as in
       {.code labels = c({describe(odd[[1]])} = NA)} for unknown, or with a group in place of NA.",
      "A label such as Other may stand for groups that {.arg combine} merges.",
      if (all(odd %in% names(hmda_labels))) "For HMDA's codes, give {.code labels = \"hmda\"}."
    )
  }
  meant <- ifelse(is.na(given), as.character(text), labels[given] %||% NA)
  is_hmda_text <- any(c("joint", "race not available") %in% plain) &&
    !match_groups("hispanic", groups) %in% c(NA, group)
  inform_about_shared_groups(as_utf8(meant), group, groups)
  if (by_hmda || is_hmda_text) {
    inform("hmda",
      "The races were read as HMDA's, which leave ethnicity out: merge that in first, or Hispanic
       people count by their race.", "If they are not HMDA's, give `labels`."
    )
  }
  merged <- match(groups[group[group > length(plan$own)]], plan$reported)
  group[group > length(plan$own)] <- match(merged, plan$target)
  structure(as.integer(group)[found$index], merged = merged)
}

# Asians and Pacific Islanders, say, whom a user may mean to keep apart.
inform_about_shared_groups <- function(meant, group, groups) {
  is_new <- group > 0 & !duplicated(bare_label(plain_label(meant)))
  shared <- Filter(function(x) length(x) > 1, split(meant[is_new], groups[group[is_new]]))
  if (length(shared) > 0) {
    members <- vapply(shared, function(x) paste0("\"", sorted_values(x), "\"", collapse = ", "), "")
    merged <- paste(members, "into", names(shared), collapse = "; ")
    inform("merged_labels",
      "The race model has one group for several labels, so they are merged: {merged}.",
      "To keep them apart, use tables that have those groups."
    )
  }
}

label_targets <- function(labels, groups) {
  target <- ifelse(is.na(labels), 0L, match_groups(plain_label(labels), groups))
  if (anyNA(target)) {
    abort(
      "{.arg labels} maps to {.val {unique(labels[is.na(target)])}}, which the race model lacks.",
      "Its groups are {.val {groups}}, and the labels go on the left of each {.code =}."
    )
  }
  target
}

# The Census's name for each group that has one, unless two would then have the same.
usual_group_names <- function(groups) {
  usual <- group_among(plain_label(groups), c(usual_labels, package_labels))
  renamed <- ifelse(is.na(usual), groups, usual)
  if (anyDuplicated(tolower(renamed))) groups else renamed
}

# Where each of some `groups` is among another table's `own`, by name or else by meaning.
same_groups <- function(own, groups) {
  at <- match(tolower(groups), tolower(own))
  if (anyNA(at)) match(tolower(usual_group_names(groups)), tolower(usual_group_names(own))) else at
}
