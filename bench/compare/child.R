# An R contestant's process. It answers each line of process.Process with one line.

name <- commandArgs(TRUE)[1]
threads <- as.integer(commandArgs(TRUE)[2])
suppressMessages(library(name, character.only = TRUE))
library(splines)

read_npy <- function(path) {
  connection <- file(path, "rb")
  on.exit(close(connection))
  readBin(connection, "raw", 8)
  readBin(connection, "raw", readBin(connection, "integer", size = 2, endian = "little"))
  readBin(connection, "double", file.size(path) / 8)
}

set_up_fixest <- function(folder, tol) {
  columns <- list()
  for (file in list.files(file.path(folder, "columns"))) {
    parts <- strsplit(file, ".", fixed = TRUE)[[1]]
    values <- read_npy(file.path(folder, "columns", file))
    columns[[parts[1]]] <- get(paste0("as.", parts[2]))(values)
  }
  frame <- as.data.frame(columns)
  model <- readLines(file.path(folder, "model.txt"))
  options <- list(
    as.formula(model[1], globalenv()),
    family = if (model[2] == "logistic") "binomial" else model[2],
    glm.tol = tol, nthreads = threads, notes = FALSE
  )
  if (nzchar(model[3])) options$offset <- reformulate(model[3])
  if (nzchar(model[4])) options$cluster <- reformulate(model[4])
  list(
    call = function() do.call(feglm, c(options, list(data = quote(frame)))),
    read = function(fit) fit$deviance
  )
}

set_up_glmnet <- function(folder, tol) {
  y <- read_npy(file.path(folder, "y.npy"))
  x <- matrix(read_npy(file.path(folder, "X.npy")), nrow = length(y), byrow = TRUE)
  lambda <- read_npy(file.path(folder, "lasso_path.npy"))
  control <- list(thresh = tol, fdev = 0, devmax = 1) # The path must not end early.
  list(
    call = function() {
      glmnet(x, y, "binomial", lambda = lambda, standardize = FALSE, control = control)
    },
    read = function(fit) as.matrix(coef(fit))
  )
}

reply <- function(value) {
  cat(format(value, digits = 10), "\n")
  flush(stdout())
}

reply(as.character(packageVersion(name)))
input <- file("stdin", "r")
while (length(line <- readLines(input, 1))) {
  words <- strsplit(line, "\t")[[1]]
  if (words[1] == "set up") {
    entry <- result <- NULL
    entry <- get(paste0("set_up_", name))(words[2], as.numeric(words[3]))
    gc()
    reply(0)
  } else if (words[1] == "run") {
    result <- NULL
    start <- Sys.time()
    result <- suppressWarnings(entry$call())
    reply(as.numeric(Sys.time() - start, units = "secs"))
  } else {
    writeBin(as.double(entry$read(result)), words[2])
    reply(0)
  }
}
