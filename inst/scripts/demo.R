library(dualbootstrap)
source(system.file("scripts", "simulate-jobs.R", package = "dualbootstrap"))
set.seed(1)
town <- simulate_town() # loans without race, and a survey of who lives in each area
race <- race_bisg(surname = "surname", geo = "area", areas = town$survey)
fit <- disparity(approved ~ 1, town$loans, race)
plot(fit, "gaps")
weighted <- coef(update(fit, estimator = "weighted", replicates = 0), "gaps")
print(round(cbind(gap = coef(fit, "gaps"), confint(fit, what = "gaps"), weighted), 2))
