# Errors, and the words that conditions and printouts share. Each argument is a cli template and
# becomes one line: what is wrong, then what to do about it.

format_lines <- function(templates, env) {
  templates <- gsub("\\s*\n\\s*", " ", templates)
  lines <- vapply(templates, function(x) cli::format_inline(x, .envir = env), "")
  paste(lines, collapse = "\n")
}

# The kinds are listed in ?dualbootstrap.
error_of_kind <- function(kind) {
  function(..., env = parent.frame()) {
    class <- paste0("dualbootstrap_", c(kind, "error"))
    stop(errorCondition(format_lines(c(...), env), class = class))
  }
}

abort <- error_of_kind("argument")
abort_data <- error_of_kind("data")
abort_download <- error_of_kind("download")
abort_file <- error_of_kind("file")
abort_limit <- error_of_kind("limit")
abort_model <- error_of_kind("model")
abort_setup <- error_of_kind("setup")
abort_stored <- error_of_kind("stored")
abort_table <- error_of_kind("table")
abort_user <- error_of_kind("function")

# Runs a user's function, and gives list(value, warnings) with the warnings' texts.
collect_warnings <- function(code) {
  warnings <- character()
  value <- withCallingHandlers(code, warning = function(w) {
    warnings <<- c(warnings, conditionMessage(w))
    invokeRestart("muffleWarning")
  })
  list(value = value, warnings = warnings)
}

# A value as an error message shows it.
describe <- function(x) {
  if (is.null(x)) {
    return("NULL")
  }
  if (is.atomic(x) && length(x) == 1 && !is.object(x)) {
    if (!is.character(x)) {
      return(format(x, digits = 15))
    }
    return(encodeString(substr(as_utf8(x), 1, 60), quote = "\""))
  }
  paste0("a <", class(x)[[1]], "> of length ", length(x))
}

squeezed <- function(text) gsub("\\s+", " ", text)

big <- function(x) {
  format(x, big.mark = ",", decimal.mark = ".", scientific = FALSE, trim = TRUE)
}

# "1 record", "1,200 records".
counted <- function(n, noun, plural = paste0(noun, "s")) {
  paste(big(n), ifelse(n == 1, noun, plural))
}

# Runs `code` that sees only some `rows` of the user's data, so that it names them by their numbers.
in_rows <- function(rows, code) {
  if (!is.null(rows)) withr::local_options(dualbootstrap.rows = user_rows(rows))
  code
}

user_rows <- function(rows) getOption("dualbootstrap.rows")[rows] %||% rows

# "row 3" or "row 3 and 12 more", for the TRUE elements of `bad`.
first_row <- function(bad) {
  more <- sum(bad, na.rm = TRUE) - 1
  paste0("row ", user_rows(which.max(bad)), if (more > 0) paste(" and", big(more), "more"))
}

# Prints "Label: text" for each named element, wrapped to the console.
print_fields <- function(...) {
  fields <- c(...)
  print_wrapped(paste0(names(fields), ": ", fields))
}

print_wrapped <- function(text, to = stdout()) {
  writeLines(strwrap(text, getOption("width"), exdent = 2), to)
}

`%||%` <- function(x, y) if (is.null(x)) y else x
