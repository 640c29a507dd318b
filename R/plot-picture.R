# A picture is what a plot of results shows:
#   drawn    as from shown_figures(), with each row's `panel`. Panels of one `scale` share their
#            axis. A bar has where it is `from`, a row of a forest whether it is `marked`, and a
#            point of a line its `time`.
#   grid     if outcomes are crossed with subgroups: each panel's `outcome` and `subgroup`
#   axis     its title, and `lines`: where to draw one for no disparity, and any other

# Beyond this many subgroups, each is a row and not a panel.
most_panelled_subgroups <- 12

# Contrasts with the rest take the square of their number. Beyond this many, the rest's average is
# taken to be exact.
most_contrasted_subgroups <- 200

marked_colour <- "#D55E00"
marked_label <- "stands out, allowing for all the rows"

# Okabe and Ito's, which colour-blind readers can tell apart. Each also has its own symbol.
series_colours <- c(
  "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"
)
series_symbols <- c(19, 17, 15, 18, 1, 2, 0, 5)

fit_picture <- function(fit, what, simultaneous, min_count) {
  shown <- function(what) shown_view(comparison_view(fit, what), fit, simultaneous, min_count)
  if (identical(what, "explained")) {
    return(waterfall_picture(shown, fit))
  }
  stands_out <- function() {
    if (identical(what, "means") && !has_comparable_means(fit)) {
      FALSE
    } else if (nrow(fit$subgroups) > most_contrasted_subgroups) {
      differs_from_average(comparison_view(fit, what), fit)
    } else {
      differs_jointly(hushed(disparity_contrast(fit, "rest", what, names(fit$subgroups))))
    }
  }
  line <- if (identical(what, "ratios") && all(are_rates(fit))) 0.8
  new_picture(shown(what), fit, stands_out, line)
}

new_picture <- function(view, fit, stands_out, line = NULL) {
  drawn <- shown_figures(view, fit)
  time <- if (length(unique(drawn$label)) <= length(series_colours)) time_axis(fit$subgroups)
  others <- fit$subgroups[setdiff(names(fit$subgroups), time$name)]
  subgroup <- in_order(rep_len(named_values(others), nrow(fit$subgroups))[view$subgroup])
  is_forest <- nlevels(subgroup) > most_panelled_subgroups
  if (is_forest || !is.null(time) || !shows_single(drawn, fit)) drawn <- without_single(drawn)
  picture <- if (is_forest) {
    forest_picture(drawn, subgroup_names(fit$subgroups)[view$subgroup], stands_out())
  } else {
    drawn$time <- time$values[view$subgroup]
    panel_picture(drawn, subgroup)
  }
  c(picture, list(
    axis = with_full_reference(view$comparison$axis(fit), fit$reference),
    lines = c(view$comparison$null, line), time = time$name
  ))
}

in_order <- function(x) factor(x, unique(x))

without_single <- function(drawn) drawn[!endsWith(names(drawn), ".single")]

# A panel for each outcome and `subgroup`.
panel_picture <- function(drawn, subgroup) {
  drawn$panel <- in_order(joined_titles(drawn$outcome, subgroup))
  drawn$scale <- if (all(nzchar(drawn$unit))) "rates" else drawn$outcome
  first <- !duplicated(drawn$panel)
  grid <- data.frame(outcome = in_order(drawn$outcome[first]), subgroup = subgroup[first])
  is_crossed <- nlevels(grid$outcome) %in% 2:(if (is.null(drawn[["time"]])) 3 else 8) &&
    nlevels(subgroup) > 1
  list(drawn = drawn, grid = if (is_crossed) grid)
}

# A panel for each outcome and label, on its own scale, with the subgroups in order of estimate.
forest_picture <- function(drawn, subgroup, marked) {
  drawn$scale <- drawn$panel <- in_order(joined_titles(drawn$outcome, drawn$label))
  drawn[c("label", "marked")] <- list(shortened(subgroup), marked & !is.na(drawn$estimate))
  list(drawn = drawn[order(drawn$panel, -drawn$estimate), ])
}

# A forest's row has room for one short line. Names lose their middles, but stay distinct.
shortened <- function(names, most = 21) {
  long <- which(nchar(names, "width") > most)
  end <- (most - 3) / 2
  short <- paste0(substr(names, 1, end), "...", stringi::stri_sub(names, -end))
  short <- replace(names, long, short[long])
  if (length(unique(short)) == length(unique(names))) short else shortened(names, most + 4)
}

# The numbers in a column with such a name are only names.
unit_names <- paste0(
  "(^|[^a-z])(id|code|fips|zip|tract|county|state|region|dealer|branch|store|office|officer|",
  "lender|broker|plan|contract|provider|hospital|clinic|school|site)([^a-z]|$)"
)

# list(name, values) of the first subgroup variable that is a time, or else that has over two values
# in an order; or NULL.
time_axis <- function(subgroups) {
  is_ordered <- function(x, name) {
    is_amount <- is.numeric(x) && !grepl(unit_names, name, ignore.case = TRUE)
    is_cut <- is.factor(x) && all(grepl("^[[(].*,.*[])]$", levels(x)))
    (is_amount || is.ordered(x) || is_cut) && !anyNA(x) && length(unique(x)) > 2
  }
  times <- Filter(Negate(is.null), Map(as_time, subgroups, names(subgroups)))
  times <- c(times, subgroups[unlist(Map(is_ordered, subgroups, names(subgroups)))])
  if (length(times) > 0) list(name = names(times)[[1]], values = times[[1]])
}

# Dates, or years as numbers; or NULL.
as_time <- function(x, name) {
  readings <- time_readings(x, name)
  if (length(readings) != 1 || anyNA(readings[[1]]$value) || length(unique(x)) < 2) {
    return(NULL)
  }
  time <- if (inherits(x, c("Date", "POSIXct"))) x else time_as_date(readings[[1]])
  # Other numbers, such as those of branches, can look like periods.
  is_number <- all(grepl("^[0-9.]+$", as.character(x)))
  has_year <- all(grepl("[0-9]", as.character(x)))
  if (has_year && any(!is_number, names_time(name), all(as.character(x) %in% 1950:2035))) time
}

# Among several subgroups, one whose interval is far wider than most runs off the scale.
is_off_scale <- function(drawn) {
  width <- drawn$conf.high - drawn$conf.low
  usual <- stats::ave(width, drawn$scale, FUN = function(x) stats::median(x[x > 0], na.rm = TRUE))
  is_shared <- stats::ave(as.integer(drawn$panel), drawn$scale, FUN = data.table::uniqueN) > 1
  (width > 5 * usual & (is_shared | !is.null(drawn[["time"]]))) %in% TRUE
}

plot_range <- function(drawn, lines) {
  values <- unlist(drawn[grep("^(estimate|conf|from)", names(drawn))])
  range(values[is.finite(values)], lines %||% if (!any(is.finite(values))) 0)
}

tick_labels <- function(x, unit) {
  shown <- format(x * if (nzchar(unit)) 100 else 1, scientific = 4, trim = TRUE, big.mark = ",")
  paste0(shown, switch(unit, "%" = "%", points = " pp", ""))
}

# At most so many of the times, evenly spaced. Years get no fractions, and levels are all offered.
time_ticks <- function(time, most) {
  values <- sort(unique(time))
  if (is.factor(time)) {
    return(values)
  }
  ticks <- pretty(time, most - 1)
  if (!is.object(time) && all(time == round(time))) ticks <- ticks[ticks == round(ticks)]
  if (length(values) <= most) values else ticks[ticks >= min(time) & ticks <= max(time)]
}

# Sets the groups of one time a little apart.
dodged_times <- function(drawn) {
  time <- as.double(drawn$time)
  series <- as.integer(in_order(drawn$label))
  step <- min(diff(sort(unique(time)))) / 3 / max(series)
  time + step * (series - (max(series) + 1) / 2)
}

# For the legend of lines over time, which have no row in which to say what they lack.
series_labels <- function(drawn) {
  remark <- function(notes) {
    said <- paste(setdiff(notes, ""), collapse = " or ")
    if (nzchar(said)) paste0(" (", said, if ("" %in% notes) " at times", ")") else ""
  }
  notes <- split(drawn$note, in_order(drawn$label))
  paste0(names(notes), vapply(notes, remark, ""))
}
