# Refits the models of the report in this folder. It needs R and install.packages(c("lme4", "ordinal")).
# Run `Rscript analysis.R`, or source it from this folder and look in `fits` and `comparisons`.
#
# Each file in models/ holds the rows of one model, after the exclusions. R should give the report's
# estimates, and its standard errors unless the report widened them. The p-values below assume a large
# sample, so they are too small: quote the report's, which allow for the number of participants and items.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
folder <- if (length(script) == 1) dirname(gsub("~+~", " ", script, fixed = TRUE)) else "."
if (!file.exists(file.path(folder, "analysis.R"))) folder <- "."
fits <- list()
comparisons <- list()

fit_model <- function(formula, rows, family) {
  mixed <- "|" %in% all.names(formula)
  if (family == "ordinal") {
    rows$y <- factor(rows$y, ordered = TRUE)
    if (mixed) ordinal::clmm(formula, data = rows) else ordinal::clm(formula, data = rows)
  } else if (family == "binomial") {
    if (mixed) lme4::glmer(formula, rows, binomial, control = lme4::glmerControl("bobyqa")) else glm(formula, binomial, rows)
  } else {
    if (mixed) lme4::lmer(formula, rows, control = lme4::lmerControl("bobyqa")) else lm(formula, rows)
  }
}

wald_tests <- function(estimates, covariance, term, labels) {
  chisq <- sapply(split(seq_along(term), term), function(own) sum(estimates[own] * solve(covariance[own, own], estimates[own])))
  df <- as.vector(table(term))
  data.frame(chisq, df, p = pchisq(chisq, df, lower.tail = FALSE), row.names = c("(Intercept)", labels)[unique(term) + 1])
}

# The model's columns in each condition, with every covariate at its mean of 0.
conditions <- function(fixed, rows) {
  cells <- rows[all.vars(fixed)]
  cells[!sapply(cells, is.factor)] <- 0
  cells <- unique(cells)
  model.matrix(fixed, cells[do.call(order, unname(cells)), , drop = FALSE])
}

refit <- function(name, file, formula, factors, family, sum_contrasts = FALSE, comment = "", contrasts = list()) {
  cat("\n==== ", name, " ====\n", comment, "\n", sep = "")
  rows <- read.csv(file.path(folder, file), colClasses = "character", na.strings = character(), encoding = "UTF-8")
  for (column in names(rows)) {
    values <- rows[[column]]
    levels <- if (is.null(factors[[column]])) sort(unique(values), method = "radix") else factors[[column]]
    rows[[column]] <- if (column %in% names(factors)) factor(values, levels) else as.numeric(values)
  }
  before <- options(contrasts = c(if (sum_contrasts) "contr.sum" else "contr.treatment", "contr.poly"))
  on.exit(options(before))
  formula <- as.formula(formula)
  print(formula, showEnv = FALSE)
  # One model that fails must not stop the others.
  try({
    fit <- fit_model(formula, rows, family)
    fits[[name]] <<- fit
    if (inherits(fit, "merMod")) print(lme4::VarCorr(fit))
    if (inherits(fit, "clmm")) print(sapply(ordinal::VarCorr(fit), attr, "stddev"))
    estimates <- na.omit(if (inherits(fit, "merMod")) lme4::fixef(fit) else coef(fit))
    # clmm has no standard errors if it estimates a variance as 0.
    covariance <- tryCatch(as.matrix(vcov(fit)), error = function(e) outer(estimates, estimates) * NA)
    print(cbind(estimate = estimates, se = sqrt(diag(covariance))[names(estimates)]))
    fixed <- delete.response(terms(lme4::nobars(formula)))
    columns <- model.matrix(fixed, rows)
    kept <- intersect(colnames(columns), names(estimates))
    estimates <- estimates[kept]
    covariance <- covariance[kept, kept, drop = FALSE]
    term <- attr(columns, "assign")[colnames(columns) %in% kept]
    if (sum(term > 0) > 1 && !anyNA(covariance)) print(wald_tests(estimates, covariance, term, labels(fixed)))
    if (length(contrasts)) {
      weights <- do.call(rbind, contrasts) %*% conditions(fixed, rows)[, kept, drop = FALSE]
      found <- data.frame(estimate = weights %*% estimates, se = sqrt(diag(weights %*% covariance %*% t(weights))))
      if (startsWith(names(contrasts)[1], "ratio")) found$ratio <- exp(found$estimate)
      comparisons[[name]] <<- found
      print(found)
    }
  })
  invisible()
}
