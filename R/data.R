#' Simulated loan applications
#'
#' 5,000 **simulated** records, of no real person or lender, from a population whose group means are
#' known. ZIP code and race were drawn from [census_zctas()] for North Carolina, and the surname
#' from [census_surnames()] given race. Outcomes depend on the place alone, so the weighted
#' estimator's assumption holds. `inst/scripts/simulate-examples.R` makes them, and also
#' `simulated_B03002.csv.gz`, a **simulated** variance replicate file for 24 block groups.
#'
#' @format A data frame. Its attribute `"truth"` has each group's true mean `approved` and `rate`.
#' \describe{
#'   \item{surname, zip}{Character.}
#'   \item{block_group}{Character: an area of that file, drawn given race and unrelated to `zip`.}
#'   \item{product}{Factor: purchase or refinance.}
#'   \item{approved}{Logical.}
#'   \item{rate}{Numeric: the interest rate offered, in percent.}
#'   \item{race}{Factor: the simulated race, which real records would lack.}
#' }
#' @examples
#' attr(simulated_loans, "truth")
"simulated_loans"
