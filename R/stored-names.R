# The names that a formula or function takes from outside itself.

# list(values, calls): those that are read, and those that are only called. A name in a formula
# that is among `columns` is neither.
free_names <- function(code, columns = NULL) {
  found <- new.env(parent = emptyenv())
  found$columns <- columns
  expression <- if (is.function(code)) call("function", formals(code), body(code)) else code
  walk_code(`attributes<-`(expression, NULL), character(), found)
  list(values = unique(found$values), calls = unique(found$calls))
}

# Adds to `found`, and gives the names that are `bound` once `x` has run.
walk_code <- function(x, bound, found) {
  if (is.name(x) || is_string(x)) {
    name <- sub("^[.][.][0-9]+$", "...", as.character(x))
    # A string may name a function, as in do.call().
    kind <- if (is.name(x)) "values" else "calls"
    found[[kind]] <- c(found[[kind]], setdiff(name[nchar(name, "bytes") < 200], c(bound, "")))
  }
  if (!is.call(x)) {
    return(bound)
  }
  head <- if (is.name(x[[1]])) as.character(x[[1]]) else ""
  if (nzchar(head)) found$calls <- c(found$calls, head) else walk_code(x[[1]], bound, found)
  walk_call(head, as.list(x)[-1], bound, found)
}

walk_call <- function(head, arguments, bound, found) {
  walk_each <- function(parts, bound) {
    for (i in seq_along(parts)) walk_code(parts[[i]], bound, found)
  }
  switch(head,
    "{" = for (i in seq_along(arguments)) bound <- walk_code(arguments[[i]], bound, found),
    "<-" = ,
    "=" = {
      is_plain <- !is.call(arguments[[1]])
      walk_each(arguments[c(!is_plain, TRUE)], bound)
      if (is_plain) bound <- c(bound, as.character(arguments[[1]]))
      # f(x) <- y calls `f<-`.
      if (!is_plain) found$calls <- c(found$calls, paste0(all.names(arguments[[1]]), "<-"))
    },
    "function" = {
      formals <- as.list(arguments[[1]])
      walk_each(c(formals, arguments[2]), c(bound, names(formals)))
    },
    "for" = walk_each(arguments[-1], c(bound, as.character(arguments[[1]]))),
    "~" = walk_each(arguments, c(bound, found$columns)),
    "$" = ,
    "@" = walk_each(arguments[1], bound),
    "::" = ,
    ":::" = NULL,
    "get" = ,
    "get0" = walk_each(lapply(arguments, function(x) if (is_string(x)) as.name(x) else x), bound),
    walk_each(arguments, bound)
  )
  bound
}
