# A contrast holds a `fit` whose subgroups are its own rows', so a fit's methods serve it.

check_contrast <- function(x, arg = "x") check_stored(x, "disparity_contrast", arg)

contrast_view <- function(x) {
  width <- (length(x$inputs) - 1) / length(x$weights)
  inner <- as_comparison(x$what, x$fit)
  comparison <- compare_contrast(inner, x$weights, x$range, width, x$names)
  view <- with_labels(new_view(comparison, x$fit$statistics, x$inputs), x$fit, x$rows)
  # A subgroup's own term comes first, and those that are withheld among the rest stay hidden there.
  guarded <- if (isTRUE(x$fit$contrasted$rest)) x$inputs[seq_len(width)]
  c(view, list(size = length(view$estimate), members = x$members, guarded = guarded))
}

#' @rdname disparity_contrast
#' @export
as.data.frame.disparity_contrast <- function(x, row.names = NULL, optional = FALSE, ..., # nolint
                                             simultaneous = FALSE, min_count = 0) {
  check_dots(..., harmless = frame_arguments)
  x <- check_contrast(x)
  result_frame(shown_view(contrast_view(x), x$fit, simultaneous, min_count), x$fit)
}

#' @rdname disparity_contrast
#' @export
tidy.disparity_contrast <- function(x, ..., conf.level = x$fit$level, simultaneous = FALSE, # nolint
                                    min_count = 0) {
  check_dots(..., harmless = "conf.int")
  x <- check_contrast(x)
  view <- shown_view(contrast_view(x), x$fit, simultaneous, min_count)
  result_frame(view, replace(x$fit, "level", check_fraction(conf.level)), list(term = view$terms))
}

#' @export
coef.disparity_contrast <- function(object, ...) {
  check_dots(..., harmless = "complete")
  view <- contrast_view(check_contrast(object, "object"))
  stats::setNames(view$estimate, view$terms)
}

#' @export
vcov.disparity_contrast <- function(object, type = "dual", ...) {
  check_dots(..., harmless = "complete")
  object <- check_contrast(object, "object")
  named_covariance(contrast_view(object), object$fit, type)
}

#' @rdname disparity_contrast
#' @export
confint.disparity_contrast <- function(object, parm, level = object$fit$level, type = "dual",
                                       interval = object$fit$interval, ..., simultaneous = FALSE,
                                       min_count = 0) {
  check_dots(...)
  object <- check_contrast(object, "object")
  view <- contrast_view(object)
  named_limits(view, object$fit, parm, level, type, interval, simultaneous, min_count)
}

#' @rdname disparity_contrast
#' @export
print.disparity_contrast <- function(x, digits = 2, rows = 36, ..., simultaneous = FALSE,
                                     min_count = 0) {
  check_dots(..., harmless = print_arguments)
  contrast <- check_contrast(x)
  fit <- contrast$fit
  view <- shown_view(contrast_view(contrast), fit, simultaneous, min_count)
  view <- cut_view(view, utils::head(seq_along(view$estimate), check_whole(rows, 1)))
  print_fields(
    Contrast = deparse1(fit$formula), standard_field(fit), Estimator = estimator_label(fit),
    shown_fields(fit, simultaneous, min_count)
  )
  print_wrapped(c("", contrast$names$title))
  table <- hushed(result_frame(view, fit))
  p <- table[[ncol(table) - length(view$last)]]
  p <- if (has_intervals(fit)) list(p = format.pval(p, 2, 1e-4, scientific = FALSE))
  table$group <- row_names(c(view$labels["group"], view$last))
  table$conf.low.single <- NULL
  unidentified <- is_unidentified(view, fit)
  print_estimates(table, fit, digits, rows, view$size, more = p, unidentified = unidentified)
  may_tell <- lengths(fit$notes$rows) > 0 | fit$notes$id %in% c("matches", "unmatched")
  print_notes(fit$notes[min_count == 0 | !may_tell, ])
  invisible(x)
}

#' @rdname disparity_contrast
#' @export
plot.disparity_contrast <- function(x, ..., simultaneous = FALSE, min_count = 0) {
  draw(as_ggplot(contrast_picture(x, simultaneous, min_count)), ...)
}

#' @exportS3Method ggplot2::autoplot
autoplot.disparity_contrast <- function(object, ..., simultaneous = FALSE, min_count = 0) { # nolint
  check_dots(...)
  as_ggplot(contrast_picture(object, simultaneous, min_count))
}

contrast_picture <- function(x, simultaneous, min_count) {
  x <- check_contrast(x)
  view <- shown_view(contrast_view(x), x$fit, simultaneous, min_count)
  new_picture(view, x$fit, stands_out = function() differs_jointly(x))
}

# For each row, allowing for them all.
differs_jointly <- function(contrast) {
  view <- with_maximum(contrast_view(contrast), contrast$fit)
  limits <- interval_matrix(view, contrast$fit, "dual")
  null <- view$comparison$null
  (limits[, 2] > null | limits[, 3] < null) %in% TRUE
}

# The same for a fit's rows, against their average over the subgroups.
differs_from_average <- function(view, fit) {
  limits <- interval_matrix(with_maximum(view, fit), fit, "dual")
  size <- subgroup_sizes(view, fit)
  family <- combination_index(c(view$labels[c("outcome", "group")], view$last))
  average <- pooled_ratio(size * on_interval_scale(view)$estimate, size, family)
  average <- view$comparison$scale$linkinv(average)
  (limits[, 2] > average | limits[, 3] < average) %in% TRUE
}
