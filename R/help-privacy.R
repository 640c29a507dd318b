#' What is handed on
#'
#' What each object and output holds of the people in the records.
#'
#' @section Reports and printouts:
#' They hold no record, and name the columns of a `subset` without its values. They do show your
#' formulas, and the values of subgroups and of outcomes' levels.
#'
#' `min_count` withholds what rests on too few people. It is 11 in a report, which is the rule of
#' the Centers for Medicare & Medicaid Services, and 0 in `print()`, `plot()` and `tidy()`.
#'
#' * **A result is withheld if a mean in it rests on fewer members.** Those are the fewest of its
#'   expected members, its effective size under the weights, and, for [estimator_known()], the
#'   members whose race is known. A statistic of your own that is named after no group rests on its
#'   subgroup's records. A control's coefficient rests on the records in its level, and in
#'   the level that it is against.
#' * **With race known, in whole or in part,** a rate is also withheld if it has some events, or
#'   some other records, but fewer than that. So is a count or amount that for all but so few is
#'   zero, or is the value that most records have. A reader is taken to know each subgroup's
#'   totals, so the smallest other groups are withheld until the rest cannot be told apart. An
#'   audit's metrics for one group go together.
#' * **With race imputed,** a group's count is an estimate and is of no identifiable people, so no
#'   other group is withheld for it. A subgroup's total is exact, so all its rates are withheld if
#'   it has few events, or few other records. If two fits of an outcome differ by a few records, the
#'   later one's subgroups that have those are withheld, unless their digits are too coarse to tell:
#'   from 1,000 records for a rate, and from 5,000 for an amount.
#' * A contrast with the rest adds totals over subgroups. So does another fit of the outcome in the
#'   report, standardised or not; with race known, so does a fit of any outcome. Those are protected
#'   likewise, as are the few people of known race whom a group has in one fit and not in the
#'   others. To see whether plans lie within states, say, a report looks for the records by the
#'   fits' calls, and stops if it needs them and they are gone or changed.
#' * Where outcomes or fits have different numbers of records, groups' sizes are rounded to tens. A
#'   result's digits may still tell a size under 1,000, or the events among under 5,000. So with
#'   race known, such a group is withheld if its records or events are another outcome's, less a few
#'   people; and so is any group, if one amount repeats another. To keep it, leave incomplete
#'   records out of every outcome and fit.
#' * Notes show no withheld row, small count, or value of a control or trait. The exact number of
#'   records is not shown if it would tell of those few people or of a subgroup that is withheld.
#'
#' This cannot protect against differences between separate outputs, or against one amount that
#' dwarfs its group's. Nor can it know what else a reader knows of your definitions: that one
#' outcome is the sum of two others, say, or that an event in one fit implies another fit's.
#'
#' @section Saved objects:
#' * A table, or [race_bisg()]: the tables' figures, and the names of columns.
#' * [race_logit()], [race_forest()]: the training set's race, terms, weights and clusters.
#' * [race_learner()]: the whole training set, and whatever `fit` returned.
#' * [race_fixed()], [replicate_weights()]: the names of columns, or the numbers that you gave.
#' * [fay_herriot()], [sign_test()]: each area's or person's terms and outcome.
#' * A checkpoint: replicates and sums.
#' * A fit, or what is made from one: **every estimate, however small its subgroup**; replicates and
#'   sums; the values of its subgroups, the levels of its outcomes and controls, and BIRDiE's
#'   `cells`; and which rows `subset` chose. It holds no record, no value of one and no training
#'   set, unless your own code names them (see below).
#'
#' So a fit that is read back lacks a trained race model, probabilities or weights that were given
#' by row, and the code of a `data` or `subset` that has a value in it. [update()] and
#' [add_replicates()] look for the first three under the names in the fit's call, and check that
#' they are the same. Otherwise they ask for them. Fits that versions before 0.4.0 saved may hold
#' all of these.
#'
#' A formula or function that was written inside another function is saved with the local objects
#' that it names, whole, as they were when the model, estimator or fit was made. One that has a row
#' for each record is not saved with a fit: define it again before [add_replicates()]. Workers get
#' the columns that the fit uses, or all of them for a function of your own.
#'
#' @name disparity-privacy
NULL
