library(dualbootstrap)
source(system.file("scripts", "simulate-jobs.R", package = "dualbootstrap"))
set.seed(1)
town <- simulate_town() # loans without race, and a survey of who lives in each area

race <- race_bisg(surname = "surname", geo = "area", areas = town$survey)
usual <- disparity(approved ~ 1, town$loans, race, replicates = 0)
print(round(coef(usual, "gaps"), 2))

fit <- disparity(approved ~ 1, town$loans, race, estimator = "within", seed = 1)
print(fit)
