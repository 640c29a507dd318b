# A row of a table cannot be broken.
# nolint start: line_length_linter.

#' Coming from wru, birdie, surgeo or the CFPB's scripts
#'
#' Those tools give probabilities, and some give estimates. Here a *race model* says how to impute
#' race, and [disparity()] takes it with the records, so that it can redraw it. `predict(race,
#' records)` gives the probabilities themselves. Below, `race` is a model from [race_bisg()].
#'
#' @section wru:
#' | There | Here |
#' |---|---|
#' | `predict_race(x, surname.only = TRUE)` | `predict(race_bisg("surname"), x)` |
#' | `get_census_data(states = "NC", census.geo = "tract")` | `areas <- acs_geo_table("tract", "NC", 2021)`, or `read_geo_table(file)` |
#' | `census.geo = "tract", census.data = ` | `race_bisg("surname", list(c("state", "county", "tract")), areas = areas)` |
#' | `names.to.use = "surname, first, middle"` | `first_name = "first", middle_name = "middle"` |
#' | `age = TRUE`, `sex = TRUE`, `party = ` | `traits = list(sex = table)`: one table for all areas, with a column `level` |
#' | `model = "fBISG"` | None: a count of zero is redrawn instead (`zero_counts`) |
#' | Its columns `pred.whi` and so on | `race_fixed(c("pred.whi", "pred.bla", "pred.his", "pred.asi", "pred.oth"), geo = "tract", surname = "surname")` |
#'
#' wru has five groups, and its "other" holds our `aian` and `multiracial`.
#'
#' @section birdie:
#' | There | Here |
#' |---|---|
#' | `bisg(~ nm(last_name) + zip(zip), x)` | `race <- race_bisg("last_name", "zip")` |
#' | `est_weighted(p, y ~ 1, x)` | `disparity(y ~ 1, x, race, "weighted")` |
#' | `birdie(p, y ~ 1, x)` | `disparity(y ~ 1, x, race, estimator_birdie("pooled"))` |
#' | `birdie(p, y ~ zip, x)` | `estimator = "birdie"` |
#' | A random effect of `zip` | `estimator_birdie("mixed", "zip")` |
#' | `coef(fit)`, `tidy(fit)` | The same, and `tidy(fit, "gaps")` |
#' | `fitted(fit)` | `birdie_probabilities(fit, x)` |
#'
#' A term on the right of our formula is a subgroup to report, and no part of the model.
#'
#' @section surgeo:
#' | There | Here |
#' |---|---|
#' | `SurgeoModel().get_probabilities(names, zctas)` | `predict(race_bisg("surname", "zip"), x)` |
#' | `SurnameModel()` | `race_bisg("surname")` |
#' | `BIFSGModel()` | `race_bisg("surname", "zip", "first_name")` |
#'
#' Our ZIP code counts are from 2020, and a record that matches nothing falls back instead of being
#' left blank, so probabilities differ.
#'
#' @section The CFPB's scripts:
#' [race_bisg()] has the call that follows them, and [read_geo_table()] reads their Stata files. A
#' regression on the probabilities is `disparity(y ~ 1, x, race, controls = )`, and can find a gap
#' where there is none; see `vignette("coverage")`.
#' @name other-tools
NULL

#' The papers, and what is reproduced of each
#'
#' "Stand-in" means that we repeat the study on simulated or other data, because the paper's are not
#' public. The vignette sets our figures beside the paper's, and explains any difference.
#'
#' | Paper | Item | Status | Where |
#' |---|---|---|---|
#' | Lu et al. | Figure 1 | A diagram, without data | |
#' | | Table 1 | Widths reproduced; its coverage does not fit them | `vignette("table-1")` |
#' | | Table 2, Figures 2 to 4 | Stand-in: citizens' block groups, and our reading of its appendix | `vignette("bisg")` |
#' | | Figures 5 and 6 | Stand-in: a simulated cohort | `vignette("table-1")` |
#' | McCartan et al., supplement | Figures 9 and 10 | Stand-in: simulated voters | `vignette("estimators")` |
#' | | Figures 5 to 8, 11 and 12 | We lack its voter file | [total_variation()], [variance_inflation()], [race_accuracy()] and [estimator_birdie()] compute their measures |
#' | White and Opsomer | Tables 1 to 4 | Stand-in: a simulated frame | `vignette("two-phase")` |
#' | | Figure 1 | A diagram, without data | [replicate_factors()] |
#' | Grier | No tables or figures | Its example's p-values are reproduced | `vignette("sign-test")` |
#' | Slud | Table 1 | Reproduced | `vignette("zeros")` |
#' | | Table 4 | Stand-in: coverage in simulated surveys of real counts | `vignette("zeros")` |
#' | | Tables 2, 3 and 5 to 7, Figure 1 | We lack its confidential survey records | [zero_bounds()] and [proportion_model()] make such bounds |
#'
#' @references
#' Grier, D. A. (1988). Bootstrap and correlated data. *Proceedings of the 1988 Winter Simulation
#' Conference*. IEEE. Our copy names no year or venue, so these are inferred from its references.
#'
#' Lu, B., Wan, J., Ouyang, D., Goldin, J. and Ho, D. E. (2024). Quantifying the uncertainty of
#' imputed demographic disparity estimates: the dual-bootstrap. NBER Working Paper 32312.
#'
#' McCartan, C., Fisher, R., Goldin, J., Ho, D. E. and Imai, K. (2025). Estimating racial
#' disparities when race is not observed, supplementary material. *Journal of the American
#' Statistical Association*, doi:10.1080/01621459.2025.2526695.
#'
#' Slud, E. V. (2012). Assessment of zeroes in survey-estimated tables via small-area confidence
#' bounds. *Journal of the Indian Society of Agricultural Statistics* 66, 157-169.
#'
#' White, M. and Opsomer, J. Replicate variance estimation in a two-phase sample design setting:
#' simulation study with 2010 National Survey of College Graduates data.
#' @name papers
NULL

# nolint end
