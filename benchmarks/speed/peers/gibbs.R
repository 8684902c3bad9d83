# bayesm and MCMCpack on a probit posterior: Rscript gibbs.R FOLDER PACKAGE FAMILY SECONDS SEED...
# Each run is as long as fits in SECONDS, and its first fifth is warm-up.
arguments <- commandArgs(TRUE)
setwd(arguments[1])
package <- arguments[2]
family <- arguments[3]
suppressMessages(library(package, character.only = TRUE))
X <- as.matrix(read.table("design.txt"))
y <- scan("labels.txt", quiet = TRUE) + 1
precision <- diag(scan("prior_sd.txt", quiet = TRUE)^-2)
K <- max(y)
p <- ncol(X)
log_gaps <- function(cutpoints) log(cutpoints[, -1, drop = FALSE] - cutpoints[, -ncol(cutpoints), drop = FALSE])

draw <- function(count, seed) {
  set.seed(seed)
  run <- list(R = count, keep = 1, nprint = 0)
  if (package == "MCMCpack") {
    out <- MCMCoprobit(y ~ X[, -p], burnin = 0, mcmc = count, seed = seed, B0 = precision, beta.start = 0,
                       A0 = 1 / 4, mcmc.method = "AC")
    cbind(out[, c(2:p, 1)], log_gaps(cbind(0, out[, -(1:p), drop = FALSE])))
  } else if (family == "ordered_probit") {
    out <- rordprobitGibbs(list(y = y, X = X, k = K), list(A = precision, Ad = diag(K - 2) / 4), run)
    cbind(out$betadraw, log_gaps(out$cutdraw))
  } else {
    # A Wishart prior with a million degrees of freedom pins the latent covariance at the model's.
    sigma <- diag(K - 1) + 1
    stacked <- do.call(rbind, lapply(seq_along(y), function(i) diag(K - 1) %x% t(X[i, ])))
    prior <- list(A = solve(sigma) %x% precision, nu = 1e6, V = 1e6 * sigma)
    rmnpGibbs(list(y = y, X = stacked, p = K), prior, c(run, list(sigma0 = sigma)))$betadraw
  }
}

timed <- function(count, seed) {
  seconds <- system.time(capture.output(points <- draw(count, seed)))[["elapsed"]]
  list(points = points, seconds = seconds)
}
each <- max(timed(110, 1)$seconds - timed(10, 1)$seconds, 0.002) / 100
count <- max(100, min(50000, round(as.numeric(arguments[4]) / each)))
for (seed in as.integer(arguments[-(1:4)])) {
  run <- timed(count, seed)
  kept <- run$points[-seq_len(count %/% 5), ]
  writeBin(c(run$seconds, as.vector(t(kept))), sprintf("run-%d.bin", seed))
}
