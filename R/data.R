#' Simulated loan applications
#'
#' 5,000 **simulated** records; none describes a real person or lender. They come
#' from a population whose group means are known, so that estimates can be
#' checked. Each record's ZIP code and race were drawn from [census_zctas()] for
#' North Carolina, and its surname from [census_surnames()] given its race. The
#' outcomes depend on the place alone, so the weighted estimator's assumption
#' holds.
#'
#' The package also has a **simulated** variance replicate file for 24 block
#' groups, `simulated_B03002.csv.gz`, whose figures are not the Census Bureau's.
#' `inst/scripts/simulate-examples.R` in the source
#' makes both.
#'
#' @format A data frame. Its attribute `"truth"` holds the population's mean
#'   `approved` and `rate` for each group.
#' \describe{
#'   \item{surname}{Character.}
#'   \item{zip}{Character: the ZIP code.}
#'   \item{block_group}{Character: an area of the simulated replicate file, drawn
#'     given race and unrelated to `zip`.}
#'   \item{product}{Factor: purchase or refinance.}
#'   \item{approved}{Logical.}
#'   \item{rate}{Numeric: the interest rate offered, in percent.}
#'   \item{race}{Factor: the simulated race, which real records would lack.}
#' }
#' @examples
#' head(simulated_loans)
#' attr(simulated_loans, "truth")
"simulated_loans"
