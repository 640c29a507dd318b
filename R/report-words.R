# A fit in a reader's words: labels in place of columns' names, and no code.

# The "label" attributes of the columns that a specification uses, as haven gives them.
column_labels <- function(settings, data) {
  used <- unlist(lapply(settings[c("formula", "controls", "exposure")], function(x) {
    if (is.character(x)) x else all.vars(x)
  }))
  labels <- lapply(as.list(data)[intersect(used, names(data))], attr, "label", exact = TRUE)
  unlist(Filter(function(x) is_string(x) && nzchar(x), labels))
}

check_report_labels <- function(labels) {
  if (!is.null(labels) && (!is.character(labels) || !has_names(labels) || anyNA(labels))) {
    abort(
      "{.arg labels} must be text, named by columns, not {describe(labels)}.",
      "For example, {.code c(apr = \"APR (basis points)\")}."
    )
  }
  labels
}

# A label's unit is in brackets at its end.
unit_pattern <- "^(.*\\S) +\\(([^()]+)\\)$"

operator_words <- c(
  ">" = "over", ">=" = "at least", "<" = "under", "<=" = "at most", "==" = "is", "!=" = "is not",
  "+" = "plus", "-" = "minus", "*" = "times", "/" = "divided by", "&" = "and", "|" = "or",
  "!" = "not", ":" = "with", log = "the logarithm of"
)

# For a column, or an expression of some.
in_words <- function(code, labels) {
  name <- deparse1(code, backtick = FALSE)
  operator <- called(code)
  if (name %in% names(labels)) {
    labels[[name]]
  } else if (!is.call(code)) {
    as.character(code)
  } else if (operator %in% c("I", "(", "factor", "as.factor", "ordered", "cut")) {
    in_words(code[[2]], labels)
  } else if (operator %in% names(operator_words)) {
    sides <- sub(unit_pattern, "\\1", vapply(as.list(code)[-1], in_words, "", labels))
    paste(append(sides, operator_words[[operator]], length(sides) - 1), collapse = " ")
  } else {
    paste("a measure of", variable_words(code, labels))
  }
}

# For a column's name, or a formula with one side.
column_words <- function(x, labels) {
  if (!is.null(x)) in_words(if (is_one_sided(x)) x[[2]] else as.name(x), labels)
}

variable_words <- function(code, labels) {
  in_prose(sub(unit_pattern, "\\1", renamed(all.vars(code), labels)))
}

in_prose <- function(words) {
  last <- length(words)
  if (last > 1) paste(toString(words[-last]), "and", words[[last]]) else paste(words, collapse = "")
}

metric_words <- c(
  selection = "selection rate", true_positive = "true positive rate",
  false_positive = "false positive rate", precision = "precision", accuracy = "accuracy",
  auc = "AUC"
)

# Named by the fit's outcomes, levels and metrics.
outcome_words <- function(fit, labels) {
  terms <- outcome_terms(fit$formula)
  is_code <- names(terms) == vapply(terms, deparse1, "", backtick = FALSE)
  terms[!is_code] <- lapply(names(terms)[!is_code], as.name)
  whole <- vapply(terms, in_words, "", labels)
  own <- unique(fit$statistics$outcome)
  is_audit <- inherits(statistic_of(fit), "statistic_audit")
  metric <- metric_words[sub(".*: ", "", own)]
  words <- if (is_audit) metric else renamed(own, whole)
  for (name in names(whole)) {
    is_part <- substr(own, 1, nchar(name) + 1) == paste0(name, if (is_audit) ":" else "=")
    part <- if (is_audit) paste0(": ", metric) else paste(" is", substring(own, nchar(name) + 2))
    words[is_part] <- paste0(whole[[name]], part[is_part])
  }
  stats::setNames(make.unique(unname(words), " "), own)
}

# With its outcomes, subgroups and controls renamed, and the `words` that a report needs besides.
worded_fit <- function(fit, labels) {
  labels <- c(labels, fit[["labels"]])
  of_names <- function(names) {
    as_code <- function(x) tryCatch(str2lang(x), error = function(e) as.name(x))
    is_column <- names %in% c(names(labels), all.vars(fit$formula), all.vars(fit$controls))
    code <- Map(function(x, is_name) if (is_name) as.name(x) else as_code(x), names, is_column)
    make.unique(unname(vapply(code, in_words, "", labels)), " ")
  }
  outcomes <- outcome_words(fit, labels)
  fit$words <- list(
    outcomes = outcomes, mirrored = outcomes[mirrored_outcomes(fit)], labels = labels,
    controls = variable_words(fit$controls, labels), exposure = column_words(fit$exposure, labels),
    over = in_prose(of_names(as.character(fit$standardized$over))),
    truth = column_words(fit$statistic[["truth"]], labels),
    decisions = if (!is_of_means(fit)) of_names(names(outcome_terms(fit$formula))),
    summable = outcomes[intersect(names(outcomes), all.vars(fit$formula[[2]]))]
  )
  fit$statistics$outcome <- unname(outcomes[fit$statistics$outcome])
  names(fit$subgroups) <- of_names(names(fit$subgroups))
  rows <- which(fit$statistics$part == "explained")
  terms <- unique(fit$statistics$control[rows])
  terms <- stats::setNames(of_names(terms), terms)
  fit$statistics$control[rows] <- terms[fit$statistics$control[rows]]
  sized <- rownames(fit$control_sizes)
  if (!is.null(sized)) rownames(fit$control_sizes) <- renamed(sized, terms)
  fit
}

metric_definitions <- function(fit) {
  meanings <- statistic_of(fit)$definitions
  used <- meanings[names(meanings) %in% sub(".*: ", "", fit$statistics$outcome)]
  paste0("The ", metric_words[names(used)], " is ", used, ".", recycle0 = TRUE)
}

# A note's text, with rows such as "approval for Black" and without its marks of code.
worded_note <- function(text, fit) {
  outcomes <- fit$words$outcomes[order(-nchar(names(fit$words$outcomes)))]
  ends <- outer(fit$groups, c(",", "."), paste0)
  old <- c(paste0(" ", names(outcomes), ":"), paste0(":", ends))
  new <- c(paste0(" ", outcomes, ":"), paste(" for", ends))
  for (i in seq_along(old)) text <- gsub(old[[i]], new[[i]], text, fixed = TRUE)
  full <- full_names(fit$groups)
  for (i in which(full != fit$groups)) {
    own <- paste0("(?<=[\\s:\"])", fit$groups[[i]], "(?=[,.)\"]|$)")
    text <- gsub(own, full[[i]], text, perl = TRUE)
  }
  gsub("`", "", squeezed(text), fixed = TRUE)
}
