library(dualbootstrap)

race <- race_bisg(surname = "surname", geo = "zip")
fit <- disparity(approved ~ 1, simulated_loans, race, seed = 1)
print(fit)
