#' Approximations to the distribution of a quadratic form
#'
#' The approximate methods that [pquadform()], [qquadform()] and [type1_error()] take as `method`.
#' None has an error bound. Use [type1_error()] to measure one against the exact method on your own
#' form. Each computes either tail directly, on the log scale too.
#'
#' @section Moment matching:
#' A moment method picks a reference distribution from the cumulants of `Q`, then shifts and scales
#' it to the mean and variance of `Q`. From matrices it needs no eigendecomposition. Below, `g` is
#' the skewness of `Q` and `k` its excess kurtosis.
#'
#' | `method` | Cumulants | Reference | Chosen by |
#' |---|---|---|---|
#' | `"sw"` | 2 | gamma | Starting at 0 (Satterthwaite, Welch) |
#' | `"hbe"`, `"pearson"` | 3 | gamma | Skewness: shape `4 / g^2` (Hall, Buckley, Eagleson) |
#' | `"wood"` | 3 | F | Skewness, starting at 0 |
#' | `"mr"` | 4 | gamma | The moment ratio `g / k`: shape `9 g^2 / k^2` |
#' | `"me"` | 4 | gamma | Least squared error in `g` and `k` |
#' | `"ltz"`, `"liu"` | 4 | chi-square | `g` and `k` if possible, else `g` (Liu, Tang, Zhang) |
#' | `"ltz4"` | 4 | chi-square | `g` and `k` if possible, else `k` |
#' | `"lpb4"` | 8 | four gammas | Eight moments, starting at 0 (Lindsay, Pilla, Basak) |
#' | `"wu"` | 12 | chi-square | Least squared error in standardised moments 11 and 12 |
#'
#' The chi-square references may be non-central. All methods are exact for equal central weights,
#' and `"ltz"`, `"ltz4"` and `"wu"` also for equal non-central ones. For a central form `"ltz"` is
#' `"hbe"`, because no chi-square then matches both moments.
#'
#' An F has a skewness between those of the gamma and the inverse gamma with its mean and variance.
#' Non-central forms often fall below that range, and one large weight among many small ones lies
#' above it; `"wood"` then takes the nearer of those two limits, and so matches two moments only.
#'
#' These methods aim at the upper tail. A shifted reference starts away from 0, so it can give a
#' lower tail of exactly 0 inside the support, or a negative quantile.
#'
#' @section The saddlepoint approximation:
#' `"saddlepoint"` is Kuonen's method. It needs the weights, so it decomposes a matrix. With `K` the
#' cumulant generating function and `K'(s) = q`, it takes `P(Q > q)` to be
#' `1 - pnorm(w + log(v / w) / w)`, where `w = sign(s) sqrt(2 (s q - K(s)))` and
#' `v = s sqrt(K''(s))`. It covers weights of either sign, non-centrality and a normal term, and is
#' continuous through the mean. Its relative error stays bounded in the far tails, but grows as the
#' degrees of freedom fall below 1. Where `log(v / w) / w` exceeds 1 in size, the status and a
#' warning say that the form is too skewed.
#'
#' @section Where a method does not apply:
#' A method with no value for a form gives `NA`, a status that names the cause, and a warning.
#'
#' * Negative weights are handled through `-Q`.
#' * With weights of both signs, or a normal term, `"sw"`, `"wood"` and `"lpb4"` do not apply. The
#'   other moment methods fit whichever of `Q` and `-Q` is skewed to the right, and flag the value
#'   in the status and a warning. Without skewness `"mr"` does not apply.
#'
#' @section Differences from print and from other packages:
#' * Zhang, Shen and Wu's equation for `"me"` takes the full kurtosis, and their shape for `"mr"`
#'   the excess. Their preprint uses one symbol for both.
#' * The condition for `"ltz"` to match both moments is an equality for equal central weights. A tie
#'   up to rounding counts as no match.
#' * `"wu"` is solved to full precision, where Wu and Pankow use a general optimiser that can stop
#'   short. An exact match often does not exist, and the best chi-square is then central.
#' * `"lpb4"` applies to any number of weights, and uses fewer than four gammas where they already
#'   match eight moments. The package momentchi2 returns `"hbe"` below four weights.
#' * Yu's slides conclude that `"pearson"` fails for many terms, and `"saddlepoint"` for weights
#'   that do not sum to 1. Both rest on miscalculated columns: see `vignette("yu-and-wu")`.
#'
#' @references
#' Zhang, H., Shen, J. and Wu, Z. (2022). A fast and accurate approximation to the distributions of
#' quadratic forms of Gaussian variables. *Journal of Computational and Graphical Statistics* 31,
#' 304-311. \doi{10.1080/10618600.2021.2000423}. It gives the framework, `"mr"`, `"me"` and
#' `"ltz4"`, and the sources of `"sw"`, `"hbe"` and `"wood"`.
#'
#' Liu, H., Tang, Y. and Zhang, H. H. (2009). A new chi-square approximation to the distribution of
#' non-negative definite quadratic forms in non-central normal variables. *Computational Statistics
#' & Data Analysis* 53, 853-856.
#'
#' Wu, B. and Pankow, J. S. (2017). On computing the tail probability of non-negative definite
#' quadratic forms in central normal variables. Technical report.
#'
#' Yu, S. (2015). Approximations to the distributions of quadratic forms in normal variables.
#' Slides, University of North Carolina at Charlotte.
#' @seealso [liu()], [Qapprox()] and [wu.pval()], which offer these methods under the names that
#'   other code uses.
#' @examples
#' lambda <- 1 / (1:20)
#' q <- qquadform(1e-6, lambda, lower.tail = FALSE)
#' methods <- c("saddlepoint", "sw", "hbe", "wood", "mr", "me", "ltz", "ltz4", "lpb4", "wu")
#' sapply(methods, function(method) pquadform(q, lambda, lower.tail = FALSE, method = method))
#' @name quadtail-approximations
NULL
