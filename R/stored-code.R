# A formula or function keeps the frames that it was written in, and saveRDS() writes all that
# is in them: often every record. So an object that users may save is *sealed*. Its code gets
# copies of those frames, with only the objects that it names. A link that is not saved leads
# back to the code as it was given, which is what runs until the object is read back.

# `fields` are the elements of `x` that may reach the frames of the `code`. The other arguments
# are as in named_objects().
sealed <- function(x, fields, code = unsealed(x)[fields], columns = NULL, rows = NULL) {
  frames <- named_objects(code, columns, rows)
  x <- unsealed(x)
  if (length(frames) == 0 && !has_source(code)) {
    return(x)
  }
  given <- unclass(x)[intersect(fields, names(x))]
  x[names(given)] <- with_cut_frames(given, frames)
  x$as_given <- .Call(C_session_link, given)
  x
}

unsealed <- function(x) {
  given <- .Call(C_session_value, x[["as_given"]])
  x[names(given)] <- given
  x$as_given <- NULL
  x
}

sealed_fit <- function(fit, data) {
  rows <- c(nrow(data), fit$selected)
  fit$sampling <- lapply(fit$sampling, without_formulas)
  fit$race <- check_race(fit$race)
  code <- Filter(is_code, unclass(unsealed(fit$estimator)))
  fit$estimator <- sealed(fit$estimator, names(code), code, names(data), rows)
  sealed(fit, c("formula", "controls"), columns = names(data), rows = rows)
}

# Columns may be named by a formula.
without_formulas <- function(x) if (inherits(x, "formula")) all.vars(x) else x

is_code <- function(x) inherits(x, "formula") || typeof(x) == "closure"

# The frames that R would save with `env`, innermost first.
local_frames <- function(env) {
  saved_by_name <- !is.environment(env) || identical(env, emptyenv()) || identical(env, topenv(env))
  if (saved_by_name) list() else c(env, local_frames(parent.env(env)))
}

frame_key <- function(env) format.default(env)

# For each frame of some `code`, by its key: the `frame`, and the `objects` in it that the code
# names, or that those name in turn. A formula's variables among `columns` are no objects, and
# those with as many `rows` as the records are left out.
named_objects <- function(code, columns = NULL, rows = NULL) {
  found <- list()
  visit <- function(x) {
    if (is.list(x) && !is.data.frame(x)) lapply(unclass(x), visit)
    # Methods for a function with a class may use its frame.
    if (!is_code(x) || (is.function(x) && is.object(x))) {
      return()
    }
    frames <- local_frames(environment(x))
    for (frame in frames) found[[frame_key(frame)]]$frame <<- frame
    wanted <- if (length(frames) > 0) free_names(x, columns)
    for (name in with_methods(wanted, frames)) keep(name, frames, !name %in% wanted$values)
  }
  keep <- function(name, frames, as_function) {
    object <- local_object(name, frames, as_function)
    is_new <- !is.null(object) && !name %in% names(found[[object$key]]$objects)
    if (is_new && !is_per_record(object$value, rows)) {
      found[[object$key]]$objects[name] <<- list(object$value)
      visit(object$value)
    }
  }
  visit(code)
  found
}

# A few values may be a constant, however few the records.
is_per_record <- function(x, rows) {
  if (is.list(x) && !is.data.frame(x) && any(vapply(unclass(x), is_per_record, NA, rows))) {
    return(TRUE)
  }
  (is.atomic(x) || is.list(x)) && NROW(x) > 10 && NROW(x) %in% rows
}

with_methods <- function(wanted, frames) {
  local <- as.character(unlist(lapply(frames, names)))
  is_method <- vapply(local, function(name) any(startsWith(name, paste0(wanted$calls, "."))), NA)
  unique(c(wanted$values, wanted$calls, local[is_method]))
}

# list(key, value), or NULL if no frame has it.
local_object <- function(name, frames, as_function) {
  for (frame in Filter(function(frame) exists(name, frame, inherits = FALSE), frames)) {
    read <- if (name == "...") quote(list(...)) else as.name(name)
    value <- tryCatch(list(eval(read, frame)), error = function(e) NULL)
    if (!is.null(value) && (!as_function || is.function(value[[1]]))) {
      return(list(key = frame_key(frame), value = value[[1]]))
    }
  }
}

# A copy of `x` that has the objects from named_objects() wherever it had their frames.
with_cut_frames <- function(x, frames) {
  copies <- list()
  is_cut <- function(env) is.environment(env) && frame_key(env) %in% names(frames)
  copy_of <- function(env) {
    if (!is_cut(env)) {
      return(env)
    }
    key <- frame_key(env)
    if (is.null(copies[[key]])) {
      parent <- copy_of(parent.env(env))
      copies[[key]] <<- if (length(frames[[key]]$objects) == 0) parent else new.env(parent = parent)
    }
    copies[[key]]
  }
  to_key <- function(env) {
    if (inherits(env, "srcfile")) "source" else if (is_cut(env)) frame_key(env)
  }
  from_key <- function(key) if (key == "source") srcfile("") else copy_of(frames[[key]]$frame)
  swapped <- function(x) {
    unserialize(serialize(without_source(x), NULL, xdr = FALSE, refhook = to_key), from_key)
  }
  for (own in Filter(function(own) length(own$objects) > 0, frames)) {
    objects <- swapped(own$objects)
    copy <- list2env(objects[names(objects) != "..."], copy_of(own$frame))
    if (length(objects[["..."]]) > 0) assign("...", as_dots(objects[["..."]]), copy)
  }
  swapped(x)
}

as_dots <- function(values) do.call(function(...) get("..."), values, TRUE, baseenv())

# A function's source is the whole script that it was written in.
has_source <- function(code) any(vapply(code, function(x) !is.null(attr(x, "srcref")), NA))

without_source <- function(x) {
  if (typeof(x) == "closure" && !is.object(x)) {
    return(utils::removeSource(x))
  }
  if (is.list(x) && !is.data.frame(x) && !isS4(x)) {
    x <- `attributes<-`(lapply(unclass(x), without_source), attributes(x))
  }
  x
}
