read_extdata <- function(name) {
  utils::read.csv(system.file("extdata", name, package = "quadtail", mustWork = TRUE))
}
