# The names that a formula or function takes from outside itself.

# list(values, calls, embedded): the names that are read, those that are only called, and any
# functions and formulas that are part of the code itself. A name in a formula that is among
# `columns` is left out.
free_names <- function(code, columns = NULL) {
  found <- new.env(parent = emptyenv())
  found$columns <- columns
  expression <- if (is.function(code)) call("function", formals(code), body(code)) else code
  if (is.call(expression)) attributes(expression) <- NULL
  walk_code(expression, character(), found)
  list(values = unique(found$values), calls = unique(found$calls), embedded = found$embedded)
}

# As all.vars(), without the `b` of a$b.
variables_of <- function(expression) intersect(all.vars(expression), free_names(expression)$values)

# Functions that turn text or a quoted expression into code.
indirect_calls <- c(
  "as.formula", "formula", "reformulate", "get", "get0", "mget", "eval", "evalq", "parse",
  "str2lang", "str2expression", "as.name", "as.symbol", "glue", "do.call", "match.fun"
)

# The names that some text or a quoted expression may stand for.
names_within <- function(x) {
  if (is.language(x)) {
    return(all.names(x))
  }
  text <- if (is.character(x) && length(x) <= 100) as_utf8(x[!is.na(x)])
  unique(unlist(stringi::stri_extract_all_regex(text, "[\\p{L}.][\\p{L}\\p{N}._]*", FALSE, TRUE)))
}

# Adds to `found`, and gives the names that are `bound` once `x` has run.
walk_code <- function(x, bound, found) {
  if (is.name(x) || is_string(x)) {
    name <- sub("^[.][.][0-9]+$", "...", as.character(x))
    # A string may name a function, as in do.call().
    kind <- if (is.name(x)) "values" else "calls"
    found[[kind]] <- c(found[[kind]], setdiff(name[nchar(name, "bytes") < 200], c(bound, "")))
  }
  if (is_code(x)) found$embedded <- c(found$embedded, x)
  if (!is.call(x)) {
    return(bound)
  }
  attributes(x) <- NULL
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
