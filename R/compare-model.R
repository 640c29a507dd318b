# A model's coefficients, and what each of its terms explains of a gap.

compare_coefficients <- function(fit) {
  new_model_table(
    function(statistics, ...) list(own = which(statistics$part == "coefficient")),
    title = function(fit) "Coefficients", axis = function(fit) "Coefficient",
    limits_from = function(view) group_contrasts(view, family_of(fit))
  )
}

compare_explained <- function(...) {
  new_model_table(
    function(statistics, reference, groups) {
      list(own = which(statistics$part == "explained" & statistics$group != reference))
    },
    title = function(fit) paste("Parts of the gaps to", reference_label(fit), "that are explained"),
    axis = function(fit) paste("Gap to", reference_label(fit)), unit = "difference"
  )
}

new_model_table <- function(inputs, ...) {
  new_comparison(
    inputs, function(own) own, ..., slopes = function(own) list(1), null = 0,
    lacking = function(fit) {
      if (!is.null(fit$standardized)) {
        "Take them from the fit that was standardized."
      } else if ("withheld" %in% fit$statistics$part) {
        "Small levels would bias them. Merge those, or use `family = \"poisson\"`."
      } else if (is.null(fit$controls) && "coefficient" %in% fit$statistics$part) {
        "Give `controls`."
      } else {
        untabulated(fit) %||% "It has too many subgroups or outcomes to keep them unasked, or is
          from an earlier version. Fit again with a `family`, such as \"gaussian\"."
      }
    }
  )
}

# A group's coefficient is its gap to the baseline, or the logarithm of their ratio or odds ratio.
# So it has the limits of that comparison, which allow for few events.
group_contrasts <- function(view, family) {
  statistics <- view$statistics
  at <- which(!is.na(statistics$group[view$inputs$own]))
  baseline <- statistics$group[[match("baseline", statistics$part)]]
  comparison <- switch(family$link,
    identity = compare_gaps(), log = compare_ratios(), compare_conditional_odds()
  )
  inputs <- comparison$inputs(statistics, baseline, unique(statistics$group))
  own <- match(part_rows(statistics, "mean", view$inputs$own[at]), inputs$own)
  # A linear outcome among logistic ones keeps its own limits.
  inputs <- lapply(inputs, `[`, own[!is.na(own)])
  list(at = at[!is.na(own)], view = new_view(comparison, statistics, inputs))
}
