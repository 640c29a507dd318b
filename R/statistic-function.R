# A user's function as a statistic, called on each subgroup; see ?estimator_function.

#' @rawNamespace S3method(bind_statistic, statistic_function, bind_function)
bind_function <- function(statistic, problem, data) {
  records <- problem$records
  if (!is.null(problem$surname)) check_outcome_is_read(statistic$f, records$label, names(data))
  parts <- subgroup_parts(data, records, problem$blocks[[1]]$observed)
  results <- NULL
  uses_weights <- FALSE
  first_call <- function(memberships, weights) {
    # An argument is evaluated only if the function uses it.
    watched <- function(data, p, w) {
      statistic$f(data, p, {
        uses_weights <<- TRUE
        w
      })
    }
    results <<- call_in_parts(watched, parts, memberships, weights)
    unlist(results)
  }
  evaluate_in_full(bind_in_r(first_call, NA, problem, "`f`"), problem)
  if (!uses_weights) {
    abort(
      "{.arg f} does not use its {.arg weights}, so intervals would ignore the records' sampling.",
      "Count each record as many times as its weight."
    )
  }
  # A subgroup that never has weight is labelled like the first that has.
  names <- lapply(results, names)
  names[lengths(names) == 0] <- list(Find(length, names))
  for (s in seq_along(parts)) parts[[s]]$names <- names[[s]]
  estimate <- finite_or(joined_results(results, parts), NA)
  statistics <- new_statistics(
    estimate, outcome = records$label, subgroup = rep(seq_along(names), lengths(names)),
    group = unlist(names), kind = statistic$kind
  )
  c(
    bind_in_r(part_caller(statistic$f, parts), length(estimate), problem, "`f`"),
    list(statistics = statistics, functions = list(statistic$f), packages = class_owners(data))
  )
}

# What surnames say of the outcome is measured on the formula's left side.
check_outcome_is_read <- function(f, outcome, columns) {
  words <- function(text) unlist(strsplit(text, "[^[:alnum:]._]+"))
  code <- deparse(body(f))
  read <- intersect(columns, unlist(stringi::stri_extract_all_regex(code, "(?<=[$])[\\w.]+")))
  if (length(read) > 0 && !any(intersect(columns, words(code)) %in% words(outcome))) {
    abort(
      "{.arg f} reads {.val {read}}, but the allowance for misfit is sized on {.code {outcome}}.",
      "Put the outcomes of {.arg f} on the left of {.arg formula}."
    )
  }
}

# The packages whose methods subset a data frame such as a data.table.
class_owners <- function(data) {
  methods <- lapply(class(data), utils::getS3method, f = "[", optional = TRUE)
  owners <- lapply(Filter(is.function, methods), function(f) utils::packageName(environment(f)))
  setdiff(unlist(owners), "base")
}

# For each subgroup, its `data` and, unless that is all there is, its `rows` and `label`.
subgroup_parts <- function(data, records, observed) {
  if (records$subgroups == 1 && is.null(observed)) {
    return(list(list(data = data)))
  }
  rows <- rows_by_subgroup(records, which(rep_len(observed %||% 1, records$n) > 0))
  labels <- subgroup_names(records$subgroup_table) %||% "of all complete records"
  Map(function(at, label) list(data = take_rows(data, at), rows = at, label = label),
      rows, labels)
}

# Its environment goes to workers, so it holds no more than it needs.
part_caller <- function(f, parts) {
  force(f)
  force(parts)
  function(memberships, weights) {
    joined_results(call_in_parts(f, parts, memberships, weights), parts)
  }
}

# A result for each part; NULL for one without weight.
call_in_parts <- function(f, parts, memberships, weights) {
  call <- function(part, memberships, weights) {
    if (all(weights == 0)) {
      return(NULL)
    }
    # A function may sort or change a data frame in place, as data.table does.
    check_statistics(f(data.table::copy(part$data), memberships, weights), part$names)
  }
  lapply(parts, function(part) {
    if (is.null(part$rows)) {
      return(call(part, memberships, weights))
    }
    tryCatch(
      call(part, memberships[part$rows, , drop = FALSE], weights[part$rows]),
      error = function(e) abort_user("in the subgroup {.val {part$label}}, {conditionMessage(e)}")
    )
  })
}

joined_results <- function(results, parts) {
  filled <- Map(function(result, part) result %||% rep(NA, length(part$names)), results, parts)
  as.double(unlist(filled))
}

# The errors finish a sentence that begins "`f` failed in replicate 3:".
check_statistics <- function(value, expected) {
  if (is.array(value) && length(value) > 1) value <- drop(value)
  numbers <- is.numeric(value) || is.logical(value)
  if (!numbers || length(value) == 0 || length(dim(value)) > 1) {
    abort_user("it gave {describe(value)}.", "It must give a named numeric vector.")
  }
  check_result_names(value, expected)
  stats::setNames(as.double(plain_vector(value)), names(value))
}

check_result_names <- function(value, expected) {
  if (is.null(expected) && (!has_names(value) || anyDuplicated(names(value)))) {
    abort_user("its result lacks distinct names.", "Name each number, as in {.code c(gap = x)}.")
  }
  if (!is.null(expected) && !identical(names(value), expected)) {
    abort_user(
      "its result changed from {counted(length(expected), 'number')} ({toString(expected, 80)})
       to {length(value)} ({toString(names(value) %||% 'no names', 80)}).",
      "Give the same names in the same order every time, with NA for what is undefined."
    )
  }
}
