# Writes study.csv, and in expected.csv what nlme, emmeans, clubSandwich and mvtnorm make of it: Rscript reference.R
suppressMessages({library(nlme); library(emmeans); library(clubSandwich); library(mvtnorm)})
set.seed(14)
mice <- data.frame(mouse = sprintf("mouse %03d", 1:18), group = rep(c("a", "b", "c"), c(7, 5, 6)),
                   batch = sample(c("x", "y"), 18, TRUE), weight = round(rnorm(18, 25, 2), 1), own = rnorm(18))
d <- merge(mice, data.frame(day = c(0, 3, 7)))
d$y <- signif(exp(3 + 0.3 * d$own * ifelse(d$group == "b", 2, 1) + 0.2 * (d$batch == "y") + 0.04 * d$weight +
                  0.08 * d$day * (d$group == "c") + rnorm(54, 0, 0.15)), 5)
d <- d[-c(20, 27, 33, 39, 46), c("mouse", "group", "batch", "weight", "day", "y")]
write.csv(d, "study.csv", row.names = FALSE)
d$day <- factor(d$day)
row <- function(case, term, group, level, estimate, error = NA, df = NA, p_adjusted = NA)
  data.frame(case, term, group, level, estimate, error, df, p_adjusted)
robust <- function(case, term, group, level, model, means, weights, cluster) {
  l <- weights %*% means@linfct
  row(case, term, group, level, c(l %*% coef(model)), sqrt(c(l %*% as.matrix(vcovCR(model, cluster, "CR2")) %*% t(l))))
}

first <- d[d$day == 0, ]
welch <- gls(log(y) ~ group, first, weights = varIdent(form = ~ 1 | group))
versus <- summary(contrast(emmeans(welch, "group", data = first), "trt.vs.ctrl"), adjust = "mvt")
slope <- summary(contrast(emmeans(welch, "group", data = first), list(step = c(-1, 0, 1) / 2)))
out <- rbind(row("groups", "group", c("b", "c"), "", versus$estimate, versus$SE, versus$df, versus$p.value),
             row("trend", "trend", "c", "", slope$estimate, slope$SE, slope$df))

adjusted <- lm(log(y) ~ group + batch + weight, first)
means <- emmeans(adjusted, "group")
out <- rbind(out, robust("adjusted", "group", "b", "", adjusted, means, c(-1, 1, 0), first$mouse),
             robust("adjusted", "group", "c", "", adjusted, means, c(-1, 0, 1), first$mouse))

course <- gls(log(y) ~ group * day + batch, d, correlation = corCompSymm(form = ~ 1 | mouse))
means <- emmeans(course, ~ group * day, data = d, mode = "df.error")
for (group in c("b", "c")) {
  g <- (c("a", "b", "c") == group) - c(1, 0, 0)
  one <- function(term, level, days) robust("course", term, group, level, course, means, c(days %x% g), d$mouse)
  out <- rbind(out, one("group", "", c(1, 1, 1) / 3), one("group", "3", c(0, 1, 0)), one("group", "7", c(0, 0, 1)),
               one("interaction", "7", c(-1, 0, 1)), one("interaction", "", 7 * c(-10, -1, 11) / 74))
}
write.csv(out, "expected.csv", row.names = FALSE, na = "")
