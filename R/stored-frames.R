# Which local objects some formulas and functions need; see R/stored-code.R.

# The frames that R would save with `env`, innermost first.
local_frames <- function(env) {
  saved_by_name <- !is.environment(env) || identical(env, emptyenv()) || identical(env, topenv(env))
  if (saved_by_name) list() else c(env, local_frames(parent.env(env)))
}

frame_key <- function(env) format.default(env)

# For each frame of some `code`, by its key: the `frame`, and the `objects` in it that the code
# names, or that those name in turn, and whether it is `guarded`, since the code may reach
# others indirectly. A formula's variables among `columns` are no objects, and
# those with as many `rows` as the records are left out.
named_objects <- function(code, columns = NULL, rows = NULL) {
  search <- list2env(list(found = list(), kept_whole = character(), columns = columns, rows = rows))
  visit_code(code, search)
  search$found
}

visit_code <- function(x, search) {
  lapply(elements_of(x), visit_code, search)
  if (!is_code(x)) {
    return()
  }
  frames <- local_frames(environment(x))
  wanted <- free_names(x, search$columns)
  visit_code(c(wanted$embedded, Filter(is_code, attributes(x))), search)
  # The methods of a package's function with a class, such as ecdf()'s, may use its frame.
  if (all(is.function(x), is.object(x), length(frames) > 0) && is_packages(frames[[1]])) {
    visit_whole(frames[[1]], search)
  } else {
    keep_names(wanted, frames, search)
  }
}

elements_of <- function(x) if (is.list(x) && !is.data.frame(x)) unclass(x)

keep_names <- function(wanted, frames, search) {
  indirect <- any(indirect_calls %in% wanted$calls)
  for (frame in frames) {
    search$found[[frame_key(frame)]]$frame <- frame
    if (indirect) search$found[[frame_key(frame)]]$guarded <- TRUE
  }
  values <- c(wanted$values, if (indirect) setdiff(names_within(wanted$calls), search$columns))
  for (name in unique(c(values, with_methods(wanted, frames)))) {
    keep_object(name, frames, !name %in% wanted$values && !indirect, indirect, search)
  }
}

is_packages <- function(frame) {
  isNamespace(topenv(frame)) && !any(vapply(sys.frames(), identical, NA, frame))
}

visit_whole <- function(frame, search) {
  if (!frame_key(frame) %in% search$kept_whole) {
    search$kept_whole <- c(search$kept_whole, frame_key(frame))
    objects <- lapply(names(frame), local_object, list(frame), FALSE)
    visit_code(lapply(objects, `[[`, "value"), search)
    # Whatever it holds of the frames that are running is cut.
    for (running in Filter(Negate(is_packages), unlist(lapply(sys.frames(), local_frames)))) {
      search$found[[frame_key(running)]]$frame <- running
    }
  }
}

keep_object <- function(name, frames, as_function, indirect, search) {
  object <- local_object(name, frames, as_function)
  is_new <- !is.null(object) && !name %in% names(search$found[[object$key]]$objects)
  if (!is_new || is_per_record(object$value, search)) {
    return()
  }
  search$found[[object$key]]$objects[name] <- list(object$value)
  visit_code(object$value, search)
  further <- if (indirect) setdiff(names_within(object$value), search$columns)
  for (name in further) keep_object(name, frames, FALSE, indirect, search)
}

# A few values may be a constant, however few the records. A larger data frame with the records'
# columns is where they came from.
is_per_record <- function(x, search) {
  if (any(vapply(elements_of(x), is_per_record, NA, search))) {
    return(TRUE)
  }
  is_source <- all(is.data.frame(x), any(NROW(x) > search$rows), search$columns %in% names(x))
  (is.atomic(x) || is.list(x)) && NROW(x) > 10 && (NROW(x) %in% search$rows || is_source)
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
