# Fit mgcv's GEV model with a smooth location. Reads and writes files in the working folder.
library(mgcv)
functions <- as.integer(commandArgs(trailingOnly = TRUE)[1])
training <- read.csv("training.csv")
spent <- system.time(
  fit <- gam(list(value ~ s(x, y, k = functions), ~1, ~1), family = gevlss(), data = training)
)
write(predict(fit, read.csv("test.csv"))[, 1], "location.txt", ncolumns = 1)
cat(spent[["user.self"]] + spent[["sys.self"]], format(packageVersion("mgcv")))
