# A formula or function keeps the frames that it was written in, and saveRDS() writes all that
# is in them: often every record. So an object that users may save is *sealed*. Its code gets
# copies of those frames, with only the objects that it names. A link that is not saved leads
# back to the code as it was given, which is what runs until the object is read back.

# `fields` are the elements of `x` that may reach the frames of the `code`. A trained model's terms
# are not `linked`, since they must stay as it was fitted. The other arguments are as in
# named_objects().
sealed <- function(x, fields, code, columns = NULL, rows = NULL, linked = TRUE) {
  frames <- named_objects(code, columns, rows)
  x <- unsealed(x)
  # A function's source is the whole script that it was written in.
  if (length(frames) == 0 && all(lengths(lapply(code, attr, "srcref")) == 0)) {
    return(x)
  }
  given <- unclass(x)[intersect(fields, names(x))]
  x[names(given)] <- with_cut_frames(given, frames)
  if (linked) x$as_given <- unsaved_link(given)
  x
}

# R saves a weak reference as an empty one.
unsaved_link <- function(value) {
  link <- new.env(parent = emptyenv())
  link$link <- rlang::new_weakref(link, value)
  link
}

linked_value <- function(link) if (is.environment(link)) rlang::wref_value(link$link)

unsealed <- function(x) {
  given <- linked_value(x[["as_given"]])
  x[names(given)] <- given
  x$as_given <- NULL
  x
}

sealed_fit <- function(fit, data) {
  seal <- function(x) with_sealed_code(x, names(data), c(nrow(data), fit$selected))
  fit <- unsealed(fit)
  design <- c("weights", "cluster", "strata", "frequency")
  fit[design] <- lapply(fit[design], bare_columns)
  parts <- c("estimator", "statistic"[!is_of_means(fit)], "weights"[has_replicate_weights(fit)])
  fit[parts] <- lapply(fit[parts], seal)
  with_records_held(seal(fit))
}

# Seals those elements of `x` that are code.
with_sealed_code <- function(x, columns = NULL, rows = NULL) {
  code <- Filter(is_code, unclass(unsealed(x)))
  sealed(x, names(code), code, columns, rows)
}

# A formula may only name a column, and values may be named after people.
bare_columns <- function(x) {
  if (is_one_sided(x) && is.name(x[[2]])) {
    return(as.character(x[[2]]))
  }
  if (is.matrix(x) || is.data.frame(x)) rownames(x) <- NULL else if (is.numeric(x)) names(x) <- NULL
  x
}

is_code <- function(x) inherits(x, "formula") || typeof(x) == "closure"

# The frames that R would save with `env`, innermost first.
local_frames <- function(env) {
  saved_by_name <- !is.environment(env) || identical(env, emptyenv()) || identical(env, topenv(env))
  if (saved_by_name) list() else c(env, local_frames(parent.env(env)))
}

# For each frame of some `code`, by its address: the `frame`, and the `objects` in it that the code
# names, or that those name in turn. A formula's variables among `columns` are no objects, and those
# with as many `rows` as the records are left out.
named_objects <- function(code, columns = NULL, rows = NULL) {
  found <- list()
  visit <- function(x) {
    lapply(elements_of(x), visit)
    frames <- if (is_code(x)) local_frames(environment(x))
    for (frame in frames) found[[rlang::obj_address(frame)]]$frame <<- frame
    names <- if (length(frames) > 0) outside_names(x)
    for (name in setdiff(names, if (!is.function(x)) columns)) {
      keep(name, Find(function(frame) name %in% names(frame), frames))
    }
  }
  keep <- function(name, frame) {
    key <- rlang::obj_address(frame)
    read <- if (name == "...") quote(list(...)) else as.name(name)
    is_new <- !is.null(frame) && !name %in% names(found[[key]]$objects)
    value <- if (is_new) tryCatch(list(eval(read, frame)), error = function(e) NULL)
    if (!is.null(value) && !is_per_record(value[[1]], columns, rows)) {
      found[[key]]$objects[name] <<- value
      visit(value)
    }
  }
  visit(code)
  found
}

# Those that some code reads from outside itself, also by a string as in get("name").
outside_names <- function(code) {
  by_string <- "(?:get0?|do.call|match.fun)\\(\"([^\"]+)"
  strings <- stringi::stri_match_all_regex(deparse1(code), by_string, omit_no_match = TRUE)[[1]]
  c(globals::findGlobals(code, dotdotdot = "return"), strings[, 2])
}

elements_of <- function(x) if (is.list(x) && !is.data.frame(x)) unclass(x)

# A few values may be a constant, however few the records. A larger data frame with the records'
# columns is where they came from.
is_per_record <- function(x, columns, rows) {
  if (any(vapply(elements_of(x), is_per_record, NA, columns, rows))) {
    return(TRUE)
  }
  is_source <- all(is.data.frame(x), any(NROW(x) > rows), columns %in% names(x))
  (is.atomic(x) || is.list(x)) && NROW(x) > 10 && (NROW(x) %in% rows || is_source)
}

# A copy of `x` that has the objects from named_objects() wherever it had their frames.
with_cut_frames <- function(x, frames) {
  copies <- lapply(frames, function(own) new.env())
  to_key <- function(env) {
    key <- rlang::obj_address(env)
    if (inherits(env, "srcfile")) "source" else if (key %in% names(frames)) key
  }
  from_key <- function(key) if (key == "source") srcfile("") else copies[[key]]
  swapped <- function(x) {
    unserialize(serialize(without_source(x), NULL, xdr = FALSE, refhook = to_key), from_key)
  }
  for (key in names(frames)) {
    objects <- swapped(as.list(frames[[key]]$objects))
    copy <- list2env(objects[names(objects) != "..."], copies[[key]])
    parent.env(copy) <- swapped(parent.env(frames[[key]]$frame))
    if (length(objects[["..."]]) > 0) assign("...", as_dots(objects[["..."]]), copy)
    guard_names(setdiff(names(frames[[key]]$frame), c(names(objects), "...")), copy)
  }
  swapped(x)
}

# So that an object of the same name in the workspace cannot stand in for one that was left out.
guard_names <- function(names, frame) {
  for (name in names[!vapply(names, exists, NA, as.environment(2), mode = "function")]) {
    makeActiveBinding(name, as.function(list(call("left_out", name)), topenv()), frame)
  }
}

left_out <- function(name) {
  abort_stored(
    "The local object {.val {name}} was not saved or sent with the code that uses it.",
    "Name it in the formula or function itself, and make that again."
  )
}

as_dots <- function(values) do.call(function(...) get("..."), values, TRUE, baseenv())

without_source <- function(x) {
  if (typeof(x) == "closure" && !is.object(x)) {
    return(utils::removeSource(x))
  }
  if (is.list(x) && !is.data.frame(x) && !isS4(x)) {
    x <- `attributes<-`(lapply(unclass(x), without_source), attributes(x))
  }
  x
}
