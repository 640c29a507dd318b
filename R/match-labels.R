# From self-reported race, as people store it, to a race model's groups.

# Lower case, with one space for any run of spaces and punctuation. A minus sign stays.
plain_label <- function(x) {
  if (is.numeric(x)) x <- ifelse(x == round(x), sprintf("%.0f", x), as.character(x))
  x <- stringi::stri_trans_tolower(as_utf8(as.character(x)), "en")
  x <- stringi::stri_replace_all_regex(x, "(?!^-\\d)[^\\p{L}\\p{N}]+", " ")
  stringi::stri_trim_both(x)
}

not_hispanic <- paste0(
  "(non ?|not (of )?)(hispanic|latin[oax])( (or )?latin[oax]( a)?)?", "( or spanish)?( origin)?"
)

# "Non-Hispanic" and "alone" add nothing.
bare_label <- function(labels) {
  bare <- gsub(paste0("\\b(alone|nh|", not_hispanic, ")\\b"), "", labels)
  gsub(" +", " ", trim_spaces(sub(" and ", " or ", bare, fixed = TRUE)))
}

# The name of the element of `words` that has each label, or NA.
group_among <- function(labels, words) {
  rep(names(words), lengths(words))[match(bare_label(labels), unlist(words, use.names = FALSE))]
}

# Each label's place among `groups`, by its own name or else by a usual one.
match_groups <- function(labels, groups) {
  own <- plain_label(groups)
  kinds <- group_among(own, c(usual_labels, package_labels))
  kinds[kinds %in% kinds[duplicated(kinds)]] <- NA
  meant <- group_among(labels, c(usual_labels, detailed_labels, other = "other"))
  is_cdc <- grepl("^[0-9]{4} [0-9]$", labels)
  meant[is_cdc] <- group_among(substr(labels[is_cdc], 1, 4), cdc_blocks)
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
reported_groups <- function(data, column, plan, labels = NULL, arg = "column", ethnicity = NULL) {
  groups <- union(plan$own, plan$reported)
  found <- label_values(data, column, arg)
  read <- label_groups(found, column, groups, labels)
  group <- read$group[found$index]
  if (!is.null(ethnicity)) group <- with_ethnicity(group, data, ethnicity, groups, read$by_hmda)
  if (anyNA(group)) abort_about_labels(found, is.na(group), column, groups)
  inform_about_labels(read, found$plain, groups)
  is_merged <- group > length(plan$own)
  merged <- match(groups[group[is_merged]], plan$reported)
  group[is_merged] <- match(merged, plan$target)
  structure(as.integer(group), merged = unique(merged))
}

# As distinct(), with each value's `text` and its `plain` form.
label_values <- function(data, column, arg) {
  found <- distinct(data_column(data, column, arg))
  first <- elements_at(data[[column]], found$first)
  text <- if (is.factor(found$values)) found$values else plain_vector(first, labels = TRUE)
  c(found, list(text = as_utf8(as.character(text)), plain = plain_label(text)))
}

# list(group, meant, by_hmda): each distinct label's group, which is NA if it cannot be read, and
# what it was taken to say.
label_groups <- function(found, column, groups, labels) {
  # The slash of "Not Hispanic/Latino" divides nothing.
  divider <- "(?i)[;,|+&]|/(?! *latin)| and "
  pieces <- lapply(stringi::stri_split_regex(found$text, divider), plain_label)
  unread <- is.na(match_groups(found$plain, groups))
  codes <- ifelse(grepl("^[0-9 ]+$", found$plain), pieces, as.list(found$plain))[unread]
  by_hmda <- identical(labels, "hmda") || (is.null(labels) && is_hmda(column, unlist(codes)))
  if (by_hmda) labels <- hmda_labels
  if (by_hmda && grepl("ethnic", tolower(as_utf8(column)))) {
    abort("HMDA's codes of ethnicity are not those of race.", "Give them as {.arg ethnicity}.")
  }
  targets <- label_targets(labels, groups)
  read <- function(plain, given = match(plain, plain_label(names(labels)))) {
    group <- match_groups(plain, groups)
    group[is.na(plain) | (is.na(group) & plain %in% unknown_labels)] <- 0L
    replace(group, !is.na(given), targets[given[!is.na(given)]])
  }
  # A labelled value may be given by its label or by its code.
  given <- match(found$plain, plain_label(names(labels)))
  given[is.na(given)] <- match(plain_label(found$values), plain_label(names(labels)))[is.na(given)]
  group <- read(found$plain, given)
  several <- which(is.na(group) & lengths(pieces) > 1)
  group[several] <- vapply(pieces[several], function(plain) {
    joint_group(read(plain[nzchar(bare_label(plain))]), groups)
  }, 0L)
  meant <- replace(ifelse(is.na(given), found$text, labels[given] %||% NA), several, NA)
  list(group = group, meant = meant, by_hmda = by_hmda)
}

# Of one person with several codes, as the Census counts them.
joint_group <- function(own, groups) {
  named <- match_groups(c("hispanic", "multiracial"), groups)
  own <- setdiff(own, 0L)
  if (anyNA(own)) {
    return(NA_integer_)
  }
  c(intersect(own, named[[1]]), if (length(own) > 1) named[[2]], own, 0L)[[1]]
}

abort_about_labels <- function(found, unread, column, groups) {
  odd <- unique(substr(found$text[unique(found$index[unread])], 1, 60))
  more <- if (length(odd) > 10) paste0(" (and ", big(length(odd) - 10), " more)") else ""
  abort_data(
    "The column {.val {column}} has {.val {utils::head(odd, 10)}}{more}, in {first_row(unread)}. The
     race model's groups are {.val {groups}}.",
    "Give each its group in {.arg labels}, as in
     {.code labels = c({describe(odd[[1]])} = \"a group\")}, or NA if it says nothing of race.",
    "A label such as Other may stand for groups that {.arg combine} merges.",
    if (all(odd %in% names(hmda_labels))) "For HMDA's codes, give {.code labels = \"hmda\"}."
  )
}

# `read` is from label_groups().
inform_about_labels <- function(read, plain, groups) {
  meant <- bare_label(plain_label(read$meant))
  is_new <- which(read$group > 0 & !is.na(meant) & !duplicated(meant))
  # Asians and Pacific Islanders, say, whom a user may mean to keep apart.
  shared <- Filter(function(x) length(x) > 1, split(read$meant[is_new], groups[read$group[is_new]]))
  if (length(shared) > 0) {
    members <- vapply(shared, function(x) paste0("\"", sorted_values(x), "\"", collapse = ", "), "")
    merged <- paste(members, "into", names(shared), collapse = "; ")
    inform("merged_labels",
      "The race model has one group for several labels, so they are merged: {merged}.",
      "To keep them apart, use tables that have those groups."
    )
  }
  if (read$by_hmda) {
    inform("hmda",
      "The races were read as HMDA's codes from 2004 on.",
      "For earlier or other codes, give `labels`."
    )
  }
  if (any(bare_label(plain) %in% mena_labels & meant %in% mena_labels)) {
    inform("mena",
      "Middle Eastern and North African people count as White, as in the Census Bureau's tables."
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
