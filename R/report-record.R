# What a report keeps so that its analysis can be found and run again.

match_sentences <- function(fit) {
  text <- fit$notes$text[fit$notes$id %in% c("matches", "unmatched")]
  if (length(text) > 0) {
    return(unlist(strsplit(text, "\n", fixed = TRUE)))
  }
  if (inherits(fit$race, "race_bisg")) "Every name and place was matched exactly."
}

record_items <- function(fit) {
  fields <- c(
    Call = call_text(unstandardized(fit)), fit_fields(fit), Intervals = interval_label(fit),
    Seed = if (is.null(fit$seed)) "none was needed" else format(fit$seed, scientific = FALSE),
    Version = paste("dualbootstrap", fit$version), table_sources(fit$race)
  )
  list(Item = names(fields), Value = unname(fields))
}

written_by <- function() {
  versions <- paste0("dualbootstrap ", package_release(), ", under R ", getRversion())
  md_text(paste0("Written on ", Sys.Date(), " by ", versions, "."))
}

# With the arguments that are not at their defaults. An object is described in angle brackets.
call_text <- function(fit) {
  arguments <- Filter(Negate(is.null), fit_arguments(fit))
  arguments$estimator <- arguments$estimator %||% fit$estimator
  text <- vapply(arguments, argument_text, "")
  text <- text[text != vapply(formals(disparity)[names(text)], deparse1, "")]
  if (!is.null(arguments$family)) {
    name <- family_name(fit)
    text[["family"]] <- if (endsWith(name, ")")) name else deparse1(name)
  }
  # These may hold a value for each record.
  text[held_by_row(fit)] <- "<given for each row>"
  if (!is.null(fit$subset)) text[["subset"]] <- paste0("<", fit$subset$label, ">")
  if (is.null(arguments$data) || has_values(arguments$data)) text[["data"]] <- "<the records>"
  text <- text[intersect(names(formals(disparity)), names(text))]
  paste0("disparity(", toString(paste(names(text), "=", text)), ")")
}

argument_text <- function(x) {
  if (inherits(x, c("race_model", "disparity_estimator"))) {
    is_named <- inherits(x, "disparity_estimator") && x$label %in% names(named_estimators())
    if (is_named) deparse1(x$label) else paste0("<", x$label, ">")
  } else if (inherits(x, "replicate_weights")) {
    "<replicate weights>"
  } else if (is.language(x) || length(x) <= limits$groups) {
    deparse1(x, control = "niceNames")
  } else {
    "<given for each row>"
  }
}

# Each table's source and vintage, by what it is for.
table_sources <- function(race) {
  if (!inherits(race, "race_bisg")) {
    return(NULL)
  }
  places <- if ("geo" %in% names(race$columns)) place_labels(place_columns(race))
  tables <- c(race$tables, area_layers(race)[seq_along(places)])
  known <- function(x) if (length(x) == 0 || anyNA(x) || !nzchar(x[[1]])) "not recorded" else x
  sources <- vapply(tables, function(table) {
    paste0(toString(known(table[["source"]])), "; vintage ", toString(known(table[["vintage"]])))
  }, "")
  stats::setNames(sources, paste("Table of", c(tolower(name_labels[names(race$tables)]), places)))
}
